import { startOrigin } from '../../../cli/origin/server.ts';
import { KiB, MiB } from '../../../worker/common/units.ts';
import type { ManagedEdge } from '../../stack/managed-edge.ts';
import type { Benchmark } from '../benchmark.ts';
import { askInTurn } from '../rig/lean-client.ts';
import { NO_NGINX, nginxVersion, startNginx } from '../rig/nginx.ts';
import { against, FIXED_PREFIXES, startBareWorker, startSnapseek, takeTurns, videos, withServers } from '../rig/rig.ts';

const REPLY_BYTES = 256 * KiB;
const CONNECTIONS = 8;
const ROUNDS = 11;
const ROUND_MS = 1500;

const requestFor = (path: string, offset = 0) =>
  `GET ${path} HTTP/1.1\r\nHost: 127.0.0.1\r\nRange: bytes=${offset}-${offset + REPLY_BYTES - 1}\r\n\r\n`;

async function warmPrefixes(edge: ManagedEdge, path: string): Promise<string[]> {
  const { points } = await edge.warm(path);
  return points.map(({ offset }) => requestFor(path, offset));
}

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
  title: 'Warm hits',
  method: `${CONNECTIONS} connections ask for the first 256 KiB of each kept prefix in turn, and every reply must be a whole hit.
    The hot set is one two-minute video. The wide set is half an hour of video, whose prefixes are more than twice what an isolate
    holds in memory. The bare Worker is Hono under the same Miniflare, returning one array, or streaming it, which spares
    a copy and the garbage. nginx has one worker process. The client only counts bytes, so that it is not the limit.
    Medians of ${ROUNDS} rounds of ${ROUND_MS / 1000} s, taken in turns.`,
  run: () =>
    withServers(async (keep) => {
      const catalogue = videos(2, 120).map((entry, index) => (index === 0 ? entry : { ...entry, duration: 1800 }));
      const origin = keep(await startOrigin({ catalogue }));
      const edge = keep(await startSnapseek({ origin: origin.url, vars: FIXED_PREFIXES }));
      const bare = keep(await startBareWorker(origin.url));
      const peer = nginxVersion();
      const nginx = peer && keep(await startNginx({ origin: origin.url, budgetBytes: 1e9, sliceBytes: MiB }));
      const [hotSet, wideSet] = [await warmPrefixes(edge, '/v0.mp4'), await warmPrefixes(edge, '/v1.mp4')];

      const rates = await takeTurns(ROUNDS, {
        hot: hammer(edge.url, hotSet),
        bare: hammer(bare.url, [requestFor('/memory')]),
        streamed: hammer(bare.url, [requestFor('/memory-stream')]),
        wide: hammer(edge.url, wideSet),
        nginx: nginx ? hammer(nginx.url, hotSet) : async () => 0,
      });
      return [
        against('Hot set, against the bare Worker', [rates.hot, rates.bare], 'hits/s', { atLeast: 0.7 }),
        against('Hot set, against the bare Worker that streams', [rates.hot, rates.streamed], 'hits/s', {
          atLeast: 0.7,
        }),
        against('Wide set, against the bare Worker', [rates.wide, rates.bare], 'hits/s'),
        peer
          ? against(`Hot set, against ${peer}`, [rates.hot, rates.nginx], 'hits/s')
          : { measure: 'Against nginx', result: NO_NGINX },
      ];
    }),
} satisfies Benchmark;
