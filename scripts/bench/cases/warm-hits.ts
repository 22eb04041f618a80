import { startOrigin } from '../../../cli/origin/server.ts';
import { startEdge } from '../../../cli/stack/edge.ts';
import { KiB, MiB } from '../../../worker/common/units.ts';
import { startManagedEdge } from '../../stack/managed-edge.ts';
import type { Benchmark } from '../benchmark.ts';
import { askInTurn } from '../rig/lean-client.ts';
import { NO_NGINX, nginxVersion, startNginx } from '../rig/nginx.ts';
import { against, BARE_WORKER, FIXED_PREFIXES, ORIGIN_DELAY, takeTurns, videos, withServers } from '../rig/rig.ts';

const REPLY_BYTES = 256 * KiB;
const CONNECTIONS = 8;
const ROUNDS = 7;
const ROUND_MS = 700;

const requestFor = (path: string, offset = 0) =>
  `GET ${path} HTTP/1.1\r\nHost: 127.0.0.1\r\nRange: bytes=${offset}-${offset + REPLY_BYTES - 1}\r\n\r\n`;

function expectHit(head: string): void {
  const isWhole = head.startsWith('http/1.1 206') && head.includes(`content-length: ${REPLY_BYTES}\r`);
  if (!isWhole || head.includes('fwd=')) throw new Error(`Not a hit:\n${head}`);
}

/** Goes round the requests, from where the last round stopped, and gives the replies a second. */
function hammer(url: string, requests: readonly string[]): () => Promise<number> {
  let sent = 0;
  return async () => {
    const [first, began] = [sent, performance.now()];
    const next = () => (performance.now() - began < ROUND_MS ? requests[sent++ % requests.length] : undefined);
    await Promise.all(Array.from({ length: CONNECTIONS }, () => askInTurn(url, next, expectHit)));
    return (1000 * (sent - first)) / (performance.now() - began);
  };
}

export default {
  title: 'Hot hits',
  method: `${CONNECTIONS} connections ask in turn for the first 256 KiB of each kept prefix of a two-minute video, and every reply must
    be a whole hit. These come from an isolate's memory, so the case runs as one isolate with no distance, whose own cost would
    hide the difference. The bare Worker is Hono under the same Miniflare. It returns one array, or streams it, which spares a
    copy. nginx has one worker process. The client only counts bytes, so that it is not the limit. The figures are medians of ${ROUNDS}
    rounds of ${ROUND_MS} ms, taken in turns.`,
  run: ({ short, vars }) =>
    withServers(async (keep) => {
      const { url: origin } = keep(await startOrigin({ catalogue: videos(1, 120), delaySeconds: ORIGIN_DELAY }));
      const edge = keep(await startManagedEdge({ origin, vars: { LOG_LEVEL: 'warn', ...FIXED_PREFIXES, ...vars } }));
      const bare = keep(await startEdge({ origin, main: BARE_WORKER }));
      const peer = nginxVersion();
      const nginx = peer && keep(await startNginx({ origin, budgetBytes: 1e9, sliceBytes: MiB }));
      await edge.warm('/v0.mp4');
      const requests = (await edge.keptPoints('/v0.mp4')).map(({ offset }) => requestFor('/v0.mp4', offset));

      const rates = await takeTurns(short ? 3 : ROUNDS, {
        hot: hammer(edge.url, requests),
        streamed: hammer(bare.url, [requestFor('/memory-stream')]),
        bare: hammer(bare.url, [requestFor('/memory')]),
        nginx: nginx ? hammer(nginx.url, requests) : async () => 0,
      });
      return [
        against('Against the bare Worker that streams', [rates.hot, rates.streamed], 'hits/s', { atLeast: 0.8 }),
        against('Against the bare Worker that returns an array', [rates.hot, rates.bare], 'hits/s'),
        peer
          ? against(`Against ${peer}`, [rates.hot, rates.nginx], 'hits/s')
          : { measure: 'Against nginx', result: NO_NGINX },
      ];
    }),
} satisfies Benchmark;
