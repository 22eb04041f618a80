import { startScriptedOrigin } from './scripted-origin.ts';

export const SEGMENTS = 12;
const SEGMENT_BYTES = 40_000;

/** What the origin does with a token that it does not accept, by how that token begins. */
const REFUSALS = {
  page: { status: 200, body: '{"login":"/login"}', headers: { 'content-type': 'application/json', etag: '"login"' } },
  html: { status: 302, headers: { location: '/login' } },
  clip: { status: 200, body: '\0'.repeat(30_000), headers: { 'content-type': 'video/mp4', etag: '"sorry"' } },
  gone: { status: 410 },
};

const tokenOf = ({ url }) => new URL(url, 'http://origin').searchParams.get('sig');

/** All that a request shows of its viewer. */
export const marksOf = (request) =>
  [tokenOf(request), request.headers.cookie, request.headers['x-forwarded-for']].filter(Boolean);

/** Honours a range, as a script's own body otherwise would not. */
function whole(request, { status, body = '', headers }) {
  const [, first, last] = /^bytes=(\d+)-(\d*)$/.exec(request.headers.range ?? '') ?? [];
  if (status !== 200 || !first) return { status, body, headers: { 'content-length': String(body.length), ...headers } };
  if (Number(first) >= body.length) return { status: 416, headers: { 'content-range': `bytes */${body.length}` } };
  const part = body.slice(Number(first), last ? Number(last) + 1 : undefined);
  const range = `bytes ${first}-${Number(first) + part.length - 1}/${body.length}`;
  return {
    status: 206,
    body: part,
    headers: { 'content-length': String(part.length), 'content-range': range, ...headers },
  };
}

/**
 * An origin that writes who asked into every reply, under one ETag and with no Vary: into the headers, and a token
 * into each URI of a playlist. `accepted` holds the tokens, cookies and addresses that it lets in.
 */
export async function startMarkingOrigin() {
  const origin = await startScriptedOrigin();
  const accepted = new Set();
  origin.add({ path: '/login', size: 300, headers: { 'content-type': 'text/html' } });

  /**
   * A film and a title in `folder`. `gate` is what the origin goes by: `token`, `cookie`, `address`, `nothing`, or
   * `signature`, which is a token and the file's name. With `appends`, players must add the token to URIs themselves;
   * with `opensSegments`, only the film and the master playlist need one.
   */
  function addFolder(folder, options = {}) {
    const { gate = 'token', appends = false, opensSegments = false, film, playlistHeaders, refusal } = options;
    const tokenFor = (who, name) => (gate === 'signature' ? `${who}.${name}` : who);
    const holderOf = (request) => tokenOf(request)?.replace(gate === 'signature' ? /\..*/ : /$/, '');
    const admits = (request, name) =>
      ({
        nothing: true,
        token: accepted.has(tokenOf(request)),
        signature: accepted.has(holderOf(request)) && tokenOf(request) === tokenFor(holderOf(request), name),
        cookie: accepted.has(request.headers.cookie),
        address: accepted.has(request.headers['x-forwarded-for']),
      })[gate];

    const add = (name, content, textFor) =>
      origin.add({
        path: `${folder}/${name}`,
        ...content,
        script(request) {
          const refused = REFUSALS[refusal ?? tokenOf(request)?.slice(0, 4)] ?? { status: 403 };
          const isOpen = opensSegments && !/^(film|master)/.test(name);
          if (!isOpen && !admits(request, name)) return whole(request, refused);
          const who = marksOf(request).join(' ') || 'nobody';
          const headers = { 'x-served-to': who, 'content-disposition': `inline; filename="${who}"` };
          if (!textFor) return { headers };
          const uri = (to) => (tokenOf(request) && !appends ? `${to}?sig=${tokenFor(holderOf(request), to)}` : to);
          const own = {
            etag: `"${folder}/${name}"`,
            'content-type': 'application/vnd.apple.mpegurl',
            ...playlistHeaders,
          };
          return whole(request, { status: 200, body: `#EXTM3U\n${textFor(uri)}\n`, headers: { ...own, ...headers } });
        },
      });
    const tagged = (name) => ({ headers: { etag: `"${folder}/${name}"` } });
    const names = Array.from({ length: SEGMENTS }, (_, at) => `s${at}.ts`);
    const site = {
      folder,
      listed: names,
      film: add('film.mp4', { bytes: film ?? Buffer.alloc(400_000, `\0${folder}`), ...tagged('film') }),
      master: add('master.m3u8', {}, (uri) => `#EXT-X-STREAM-INF:BANDWIDTH=64000\n${uri('media.m3u8')}`),
      media: add(
        'media.m3u8',
        {},
        (uri) => `${site.listed.map((name) => `#EXTINF:5,\n${uri(name)}`).join('\n')}\n#EXT-X-ENDLIST`,
      ),
      segments: names.map((name) =>
        add(name, { bytes: Buffer.alloc(SEGMENT_BYTES, `\0${folder}/${name}`), ...tagged(name) }),
      ),
      /** A file's path as one holder of a token asks for it. */
      pathOf: (name, who) => `${folder}/${name}${who ? `?sig=${tokenFor(who, name)}` : ''}`,
    };
    return site;
  }
  return { ...origin, accepted, addFolder };
}
