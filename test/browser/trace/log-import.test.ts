import { spawn, spawnSync } from 'node:child_process';
import { once } from 'node:events';
import { join } from 'node:path';
import { expect, onTestFinished, test } from 'vitest';
import { startOrigin } from '../../../cli/origin/server.ts';
import { NGINX_LOG_FORMAT } from '../../../loadgen/trace/logs/formats/combined.ts';
import { importLogs } from '../../../loadgen/trace/logs/import-logs.ts';
import { mediaStore } from '../../../loadgen/trace/logs/media-store.ts';
import { seekTo, useBrowser } from '../../support/browser.ts';
import { eventually } from '../../support/edge.ts';
import { scratchFolder, seeksOf } from '../../support/traces.ts';

const { browser } = await useBrowser();
const hasNginx = spawnSync('nginx', ['-v']).status === 0;

/** nginx in front of `origin`, logging in the documented format. `stop` waits for the last line. */
async function startLoggingProxy(origin) {
  const vacated = await startOrigin({});
  await vacated.close();
  const temporary = ['client_body', 'proxy', 'fastcgi', 'uwsgi', 'scgi'].map((kind) => `${kind}_temp_path ${kind};`);
  const dir = scratchFolder({
    'nginx.conf': `daemon off; pid nginx.pid; events {} http { ${temporary.join(' ')} ${NGINX_LOG_FORMAT}
      server { listen ${new URL(vacated.url).host}; access_log access.log snapseek;
        location = /page { default_type text/html; return 200 '<video id="video" src="/film.mp4" muted autoplay>'; }
        location / { proxy_pass ${origin}; proxy_buffering off; } } }`,
  });
  const child = spawn('nginx', ['-p', dir, '-c', 'nginx.conf', '-e', 'error.log'], { stdio: 'ignore' });
  onTestFinished(() => void child.kill());
  await eventually(() => fetch(`${vacated.url}/page`).then(({ ok }) => ok)).toBe(true);
  const stop = () => child.kill('SIGQUIT') && once(child, 'exit');
  return { url: vacated.url, log: join(dir, 'access.log'), stop };
}

test.skipIf(!hasNginx)("nginx's log of Chromium gives back the viewer's seeks, to the keyframe", async () => {
  const catalogue = [{ video: '/film.mp4', duration: 3600, bitrate: 1.5e6 }];
  const origin = await startOrigin({ catalogue, bitsPerSecond: 40e6 });
  onTestFinished(() => origin.close());
  const proxy = await startLoggingProxy(origin.url);
  const page = await browser.newPage();
  await page.goto(`${proxy.url}/page`);
  const playsPast = (time) => page.waitForFunction((mark) => video.currentTime > mark, time);

  await playsPast(0.3);
  for (const target of [1201, 601.5, 3000.5, 2400.2]) {
    await seekTo(page, target);
    await playsPast(target + 0.3);
  }
  await page.context().close();
  await proxy.stop();

  const { workload } = await importLogs([proxy.log], { media: mediaStore(origin.url) });
  const sessions = [...workload.sessions];
  expect(sessions.map((session) => seeksOf(session).map(({ to }) => Math.round(to)))).toEqual([
    [1200, 600, 3000, 2400],
  ]);
  expect(sessions[0].actions[0]).toEqual({ at: 0, event: 'start', to: 0 });
});
