import { spawn } from 'node:child_process';
import { once } from 'node:events';
import { chmod, mkdir, mkdtemp, rm, writeFile } from 'node:fs/promises';
import { tmpdir } from 'node:os';
import { dirname, join } from 'node:path';
import { afterAll } from 'vitest';
import { freePort } from '../../scripts/bench/rig/nginx.ts';
import { until } from '../../scripts/stack/until.ts';

/** A real nginx on loopback for the test file. `http` and `server` are directives, the second given its own address. */
export async function useNginx({ http = '', server, files }) {
  const dir = await mkdtemp(join(tmpdir(), 'snapseek-nginx-origin-'));
  // Started by root, nginx runs its worker as another user.
  await chmod(dir, 0o755);
  for (const [path, bytes] of Object.entries(files)) {
    await mkdir(dirname(join(dir, 'www', path)), { recursive: true });
    await writeFile(join(dir, 'www', path), bytes);
  }
  const host = `127.0.0.1:${await freePort()}`;
  const temporary = ['client_body', 'proxy', 'fastcgi', 'uwsgi', 'scgi'].map((kind) => `${kind}_temp_path ${kind};`);
  await writeFile(
    join(dir, 'nginx.conf'),
    `daemon off; pid nginx.pid; events {}
    http {
      access_log off; ${temporary.join(' ')} ${http}
      types { video/mp4 mp4; video/mp2t ts; application/vnd.apple.mpegurl m3u8; }
      server { listen ${host}; root www; ${server(`http://${host}`)} }
    }`,
  );
  const child = spawn('nginx', ['-p', dir, '-c', 'nginx.conf', '-e', 'error.log'], { stdio: ['ignore', 2, 2] });
  const exited = once(child, 'exit');
  afterAll(async () => {
    child.kill();
    await exited;
    await rm(dir, { recursive: true });
  });
  const url = `http://${host}`;
  await until('nginx answers', () => fetch(url).then(Boolean, () => false));
  return { url };
}
