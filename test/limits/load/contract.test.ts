import { execFileSync } from 'node:child_process';
import { readFileSync, writeFileSync } from 'node:fs';
import { join } from 'node:path';
import { gzipSync } from 'node:zlib';
import { describe, expect, test } from 'vitest';
import { findK6 } from '../../../loadgen/k6/version.ts';
import { runLoad } from '../../../loadgen/runner/run-load.ts';
import {
  flipOneBit,
  loggedOrigin,
  pathWithK6,
  RUN_K6_DOUBLE,
  scratchFolder,
  usePath,
  visit,
} from '../../support/load/rig.ts';

const PATIENCE = 60;
const seekAndStop = [
  { at: 20, event: 'seek', from: 20, to: 103 },
  { at: 20.1, event: 'stop' },
];

const answering = (answer) => (request, response) => {
  const [start, last] = (request.headers.range?.match(/\d+/g) ?? []).map(Number);
  const range = { 'content-range': `bytes ${start}-${last}/9999999` };
  answer({ request, response, range, length: last - start + 1 });
  return true;
};

/** Only the read that opens the video is answered wrongly. */
const atOpening = (answer) => (request, response) =>
  request.headers.range?.startsWith('bytes=0-') && answering(answer)(request, response);

const redirecting = (hops) => (request, response) => {
  const hop = Number(request.url.split('?hop=')[1] ?? 0);
  return hop < hops && !!response.writeHead(302, { location: `/one.mp4?hop=${hop + 1}` }).end();
};

function drip({ response, range, length }) {
  response.writeHead(206, { ...range, 'content-length': length });
  const timer = setInterval(() => response.write('x'), 50);
  response.on('close', () => clearInterval(timer));
}

/** An edge that answers one route in this way, and the others rightly. */
const edgeWhose =
  (route, status, body) =>
  ({ url }, response) => {
    const right = {
      health: [200, { service: 'snapseek' }],
      map: [200, { version: 1, duration: 120, maxDrift: 10, points: [] }],
      hint: [200, { near: false }],
    };
    const answer = { ...right, [route]: [status, body] }[/^\/_\/(\w+)/.exec(url)?.[1]];
    return (
      !!answer && !!response.writeHead(answer[0], { 'content-type': 'application/json' }).end(JSON.stringify(answer[1]))
    );
  };

function titleFolder() {
  const dir = scratchFolder();
  writeFileSync(join(dir, 'a.m3u8'), '#EXTM3U\n#EXT-X-TARGETDURATION:120\n#EXTINF:120,\na.ts\n#EXT-X-ENDLIST\n');
  writeFileSync(join(dir, 'a.ts'), Buffer.alloc(1000));
  return dir;
}

/** What a server does, and the run's failures. With none, the run must pass. */
const SERVERS = [
  { that: 'is true', verify: true, failures: [] },
  { that: 'redirects twice', intercept: redirecting(2), verify: true, failures: [] },
  { that: 'redirects seven times', intercept: redirecting(7), failures: [/requests failed: status 302/] },
  {
    that: 'sets a cookie and refuses any that comes back',
    intercept: ({ headers }, response) =>
      response.setHeader('set-cookie', 'a=b') && !!headers.cookie && !!response.writeHead(403).end(),
    failures: [],
  },
  {
    that: 'answers 502',
    intercept: atOpening(({ response }) => response.writeHead(502).end()),
    failures: [/^1 of .*status 502/],
  },
  {
    that: 'answers 502 within a threshold',
    intercept: atOpening(({ response }) => response.writeHead(502).end()),
    thresholds: ['failed_requests:rate<0.5'],
    failures: [],
  },
  {
    that: 'hangs up',
    intercept: atOpening(({ request }) => request.socket.destroy()),
    failures: [/^1 of \d+ requests failed/],
  },
  {
    that: 'breaks off a body',
    intercept: atOpening(({ request, response, range, length }) =>
      response.writeHead(206, { ...range, 'content-length': length }).write('x', () => request.socket.end()),
    ),
    failures: [/^1 of \d+ requests failed/],
  },
  {
    that: 'ends a chunked body early',
    intercept: atOpening(({ response, range }) => response.writeHead(206, range).end('x')),
    failures: [/^1 of .*a body of the wrong length/],
  },
  {
    that: 'sends too much',
    intercept: atOpening(({ response, range, length }) => response.writeHead(206, range).end(Buffer.alloc(length + 9))),
    failures: [/^1 of .*a body of the wrong length/],
  },
  {
    that: 'names another range',
    intercept: atOpening(({ response, length }) =>
      response.writeHead(206, { 'content-range': `bytes 1-${length}/9999999` }).end(Buffer.alloc(length)),
    ),
    failures: [/^1 of .*a wrong Content-Range/],
  },
  {
    that: 'ignores Range',
    intercept: ({ headers }) => void Reflect.deleteProperty(headers, 'range'),
    failures: [/the server ignored the Range header/],
  },
  {
    that: 'compresses a range',
    intercept: atOpening(({ response, range, length }) =>
      response.writeHead(206, { ...range, 'content-encoding': 'gzip' }).end(gzipSync(Buffer.alloc(length))),
    ),
    failures: [/^1 of .*a compressed body/],
  },
  {
    that: 'never answers',
    intercept: answering(() => {}),
    timeout: 0.3,
    actions: [{ at: 0, event: 'stop' }],
    failures: [/^1 of 1 .*timed out/],
  },
  {
    that: 'drips a body',
    intercept: answering(drip),
    timeout: 0.5,
    actions: [{ at: 0, event: 'stop' }],
    failures: [/^1 of 1 .*timed out/],
  },
  { that: 'changes a bit', intercept: flipOneBit, verify: true, failures: [/replies had wrong bytes/] },
  {
    that: 'changes a bit, with a threshold that would allow it',
    intercept: flipOneBit,
    verify: true,
    thresholds: ['wrong_replies:rate<=1'],
    failures: [/replies had wrong bytes/],
  },
  {
    that: 'has an origin which fails',
    verify: ({ headers }, response) => /^bytes=[1-9]\d{6}-/.test(headers.range) && !!response.writeHead(500).end(),
    failures: [/the origin gave nothing to compare with: status 500/],
  },
  {
    that: 'gives nothing to compare',
    intercept: answering(({ response }) => response.writeHead(502).end()),
    verify: true,
    thresholds: ['failed_requests:rate<=1'],
    failures: [/No reply could be compared/],
  },
  {
    that: 'sends an empty segment',
    title: true,
    intercept: ({ url }, response) => url === '/a.ts' && !!response.end(),
    failures: [/^1 of .*an empty body/],
  },
  {
    that: 'is too slow',
    delaySeconds: 0.03,
    thresholds: ['seek_wait:min<20'],
    failures: [/seek_wait:min<20 failed: the value/],
  },
  {
    that: 'is never sought in',
    actions: [{ at: 1, event: 'stop' }],
    thresholds: ['seek_wait:max<250'],
    failures: [/no samples/],
  },
  { that: 'is not compared', thresholds: ['wrong_replies:rate==0'], failures: [/no samples/] },
  {
    that: 'has a map without points',
    before: edgeWhose('map', 200, { version: 1 }),
    failures: [/the map is not JSON of version 1/],
  },
  { that: 'refuses hints', before: edgeWhose('hint', 429, {}), hints: 'all', failures: [] },
  { that: 'fails on hints', before: edgeWhose('hint', 500, {}), hints: 'all', failures: [/status 500 .*\/_\/hint/] },
];

async function runAgainst(server, engine) {
  const { that, failures, intercept, before, delaySeconds, verify, title, actions = seekAndStop, ...options } = server;
  const target = await loggedOrigin({ intercept, before, delaySeconds, dir: title && titleFolder() });
  const origin = verify && (await loggedOrigin({ before: verify === true ? undefined : verify }));
  const sessions = [visit(title ? '/a.m3u8' : '/one.mp4', ...actions)];
  return runLoad({
    target: target.url,
    verify: origin?.url,
    sessions,
    engine,
    speed: 1000,
    timeout: PATIENCE,
    ...options,
  });
}

const realK6 = (await findK6()) && execFileSync('sh', ['-c', 'command -v k6'], { encoding: 'utf8' }).trim();

describe.for(SERVERS)('a server that $that', (server) => {
  const verdict = server.failures.map((failure) => expect.stringMatching(failure));

  test('under the embedded runner', async () => {
    expect((await runAgainst(server, 'embedded')).failures).toEqual(verdict);
  });

  /** k6's own exit code is the verdict that an exported test gets. */
  async function underK6(command) {
    const codeFile = join(scratchFolder(), 'code');
    usePath(pathWithK6(`${command}; code=$?; echo $code > "${codeFile}"; exit $code`));
    expect((await runAgainst(server, 'k6')).failures).toEqual(verdict);
    expect(Number(readFileSync(codeFile, 'utf8'))).toBe(verdict.length > 0 ? 99 : 0);
  }

  test('under the k6 double', () => underK6(RUN_K6_DOUBLE));
  test.skipIf(!realK6)('under k6 itself', () => underK6(`"${realK6}" "$@"`));
});
