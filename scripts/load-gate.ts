// `npm run load`: a short workload through one location, with the stores at their distance.
// Further arguments go to `snapseek load`.
import { spawn } from 'node:child_process';
import { randomUUID } from 'node:crypto';
import { once } from 'node:events';
import { join } from 'node:path';
import { callAdmin } from '../cli/admin/client.ts';
import { startOrigin } from '../cli/origin/server.ts';
import { STANDARD } from '../cli/stack/distance.ts';
import { startLocations } from '../cli/stack/locations.ts';
import { EXIT_FAILED } from '../loadgen/options.ts';

const VIDEOS = 4;
const VIDEO = { duration: 300, bitrate: 400_000 };
const BUDGET_SHARE = 0.4;
const VIEWERS = ['--sessions', '30', '--arrivals', '0.3/s', '--max-stay', '60s', '--speed', '7', '--seed', '1'];

/** Shares only, because times depend on the machine. A failed request or a wrong byte fails any run. */
const THRESHOLDS = ['instant_seeks:rate>0.7', 'instant_starts:rate>0.9', 'byte_hit_ratio:value>0.2'];

const catalogue = Array.from({ length: VIDEOS }, (_, at) => ({ video: `/video-${at + 1}.mp4`, ...VIDEO }));
const token = randomUUID();
const origin = await startOrigin({ catalogue, delaySeconds: STANDARD.origin });
const edge = await startLocations({
  locations: 1,
  origin: origin.url,
  vars: {
    ADMIN_TOKEN: token,
    CACHE_BUDGET: String(Math.round((BUDGET_SHARE * VIDEOS * VIDEO.duration * VIDEO.bitrate) / 8)),
    LOG_LEVEL: 'warn',
    // A busy CI machine is not a failing store.
    STORAGE_TIMEOUT: '30s',
  },
});
try {
  const admin = { target: edge.url, token };
  await Promise.all(catalogue.map(({ video }) => callAdmin(admin, 'POST', 'warm', { src: video, wait: '1' })));
  await edge.ageKv();
  const flags = [
    ...['--target', edge.url, '--verify', origin.url, '--name', 'Snapseek under Miniflare', ...VIEWERS],
    ...THRESHOLDS.flatMap((threshold) => ['--threshold', threshold]),
    ...process.argv.slice(2),
  ];
  const load = spawn(process.execPath, [join(import.meta.dirname, '../cli/main.ts'), 'load', ...flags], {
    stdio: 'inherit',
    env: { ...process.env, ADMIN_TOKEN: token },
  });
  const [code] = await once(load, 'close');
  process.exitCode = code ?? EXIT_FAILED;
} finally {
  await edge.close();
  await origin.close();
}
