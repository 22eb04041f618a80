import { explain } from '../../worker/common/causes.ts';
import { formatBytes } from '../../worker/common/units.ts';
import { freshnessOf } from '../../worker/origin/description.ts';
import { isEncoded } from '../../worker/origin/transfer.ts';
import { type Checks, fail, ok, type Verdict, warn } from './finding.ts';
import { FIRST_BYTES, isPlaylist, type Probe, TWO_BYTES } from './probe.ts';

// Whether a file is cached is for the Worker's own rules to say. These checks find what else costs speed or players.

const PAGE_ORIGIN = 'https://player.example';

export function checkReply({ first: { status }, redirects }: Probe): Verdict {
  const found = `The server answered ${status}${redirects > 0 ? ` after ${redirects} redirect(s)` : ''}.`;
  if (status === 401 || status === 403) return fail(found, 'Give a signed URL, or the credentials with --header.');
  if (status >= 300 && status < 400) return fail(found, 'End the chain of redirects at the file.');
  if (status !== 200 && status !== 206) return fail(found, 'Give the URL of a video that this server has.');
  return redirects > 0 ? warn(found, 'Each redirect adds a round trip to a miss. Name the final host.') : ok(found);
}

async function ranges(probe: Probe): Promise<Verdict | undefined> {
  if (isPlaylist(probe)) return undefined;
  const { first, ask } = probe;
  const advice = explain('origin-ignores-range').remedy;
  if (first.status !== 206) return warn(`A Range request got ${first.status} and the whole file.`, advice);
  const size = Number(/\/(\d+)$/.exec(first.headers.get('content-range') ?? '')?.[1]);
  if (!size) return warn("Content-Range does not give the file's size.", 'Send it as "bytes first-last/size".');

  const middle = Math.floor(Math.min(size, FIRST_BYTES) / 2);
  const tail = Math.max(0, size - 100);
  const cases: [range: string, first: number, last: number][] = [
    ['0-0', 0, 0],
    [`${middle}-${middle}`, middle, middle],
    ['-100', tail, size - 1],
    [`${tail}-`, tail, size - 1],
  ];
  for (const [range, from, to] of cases) {
    const { status, headers, body } = await ask({ range: `bytes=${range}` });
    const named = headers.get('content-range');
    if (status !== 206 || named !== `bytes ${from}-${to}/${size}` || body.length !== to - from + 1) {
      const found = `bytes=${range} got ${status}, Content-Range ${named ?? 'absent'} and ${body.length} bytes.`;
      if (status === 502) return fail(found, advice);
      return warn(found, 'Honour this form of range too. Snapseek asks again in another, which costs a round trip.');
    }
    if (to < first.body.length && !body.equals(first.body.subarray(from, to + 1))) {
      return fail(`bytes=${range} got bytes from another place in the file.`, advice);
    }
  }
  return ok(`Closed, open and suffix ranges are exact, in a file of ${formatBytes(size)}.`);
}

async function validator({ first, ask }: Probe): Promise<Verdict> {
  const name = first.headers.has('etag') ? 'ETag' : 'Last-Modified';
  const value = first.headers.get(name);
  if (!value) return warn('There is no ETag or Last-Modified.', explain('no-validator').remedy);
  if (name !== 'ETag' || value.startsWith('W/')) {
    const found = name === 'ETag' ? 'The ETag is weak.' : 'There is only Last-Modified.';
    return warn(found, 'Send a strong ETag, so that every change is noticed and downloads can resume.');
  }
  if (first.status === 206 && (await ask({ ...TWO_BYTES, 'if-range': value })).status !== 206) {
    return warn('A matching If-Range got the whole file.', 'Honour If-Range, or resumed downloads start again.');
  }
  return ok('The ETag is strong.');
}

async function compression(probe: Probe): Promise<Verdict | undefined> {
  if (isPlaylist(probe)) return undefined;
  const advice = 'Turn compression off for video. It saves nothing and breaks ranges.';
  const forced = probe.first.headers.get('content-encoding');
  if (isEncoded(probe.first.headers))
    return warn(`The file is sent as ${forced}, though that was not allowed.`, advice);
  const { headers } = await probe.ask({ 'accept-encoding': 'gzip, br' });
  if (isEncoded(headers))
    return warn(`The file is sent as ${headers.get('content-encoding')} where that is allowed.`, advice);
  return ok('The file is sent as it is.');
}

function contentType({ first }: Probe): Verdict {
  const type = first.headers.get('content-type') ?? 'absent';
  const found = `Content-Type is ${type}.`;
  if (/^(video|audio)\/|mpegurl|dash\+xml|\/mp4/i.test(type)) return ok(found);
  return warn(found, 'Send the real type, such as video/mp4. Some players refuse others.');
}

async function cors({ ask }: Probe): Promise<Verdict> {
  const { headers, status } = await ask({ ...TWO_BYTES, origin: PAGE_ORIGIN });
  const advice = (change: string) =>
    `A plain <video> does not mind, and Snapseek adds its own. For script players that read from here, ${change}.`;
  if (!headers.has('access-control-allow-origin')) {
    return warn('Scripts on other sites may not read the file.', advice('send Access-Control-Allow-Origin'));
  }
  if (status === 206 && !/\*|content-range/i.test(headers.get('access-control-expose-headers') ?? '')) {
    return warn('Scripts cannot see Content-Range.', advice('list it in Access-Control-Expose-Headers'));
  }
  const preflight = await ask(
    { origin: PAGE_ORIGIN, 'access-control-request-method': 'GET', 'access-control-request-headers': 'range' },
    'OPTIONS',
  );
  if (preflight.status >= 300 || !/\*|range/i.test(preflight.headers.get('access-control-allow-headers') ?? '')) {
    return warn('The preflight for Range is refused.', advice('answer OPTIONS with Access-Control-Allow-Headers'));
  }
  return ok(`Scripts on ${headers.get('access-control-allow-origin')?.replace(/^\*$/, 'any site')} may read ranges.`);
}

export const HTTP_CHECKS: Checks<Probe> = { ranges, validator, compression, 'content-type': contentType, cors };

export const ORIGIN_CHECKS: Checks<Probe> = {
  caching({ first: { headers } }) {
    const policy = headers.get('cache-control');
    const found = `Cache-Control is ${policy ?? 'absent'}.`;
    if (freshnessOf(headers, 0).lifetime === 0) {
      return warn(
        found,
        'Every hit must first ask the origin. Send a longer max-age, or set MIN_LIFETIME on the edge.',
      );
    }
    if (headers.has('set-cookie')) return warn('The reply sets a cookie.', 'Serve video without Set-Cookie.');
    return ok(found);
  },
  async delay({ ask }) {
    const { milliseconds } = await ask(TWO_BYTES);
    return ok(`The first byte came in ${Math.round(milliseconds)} ms, from this machine.`);
  },
};
