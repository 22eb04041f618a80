import { spawn, spawnSync } from 'node:child_process';
import { once } from 'node:events';
import { chmod, mkdtemp, readdir, rm, stat, writeFile } from 'node:fs/promises';
import { type AddressInfo, createServer } from 'node:net';
import { tmpdir } from 'node:os';
import { join } from 'node:path';
import { until } from '../../stack/until.ts';

export interface NginxOptions {
  origin: string;
  budgetBytes: number;
  sliceBytes: number;
}

export interface Nginx {
  readonly url: string;
  storedBytes(): Promise<number>;
  close(): Promise<void>;
}

const TICK_MS = 250;

/** Such as "nginx 1.22.1", or undefined where there is none with the slice module. */
export function nginxVersion(): string | undefined {
  const build = spawnSync('nginx', ['-V'], { encoding: 'utf8' }).stderr ?? '';
  return build.includes('--with-http_slice_module') ? /nginx\/\S+/.exec(build)?.[0].replace('/', ' ') : undefined;
}

export const NO_NGINX = 'skipped: needs nginx with the slice module on PATH';

/**
 * The slice module's documented set-up, with kept-alive origin connections and one worker, as workerd has one thread.
 * nginx checks `max_size` only when its cache manager wakes, which is every 10 s unless an entry is about to expire.
 * A second, tiny cache that always has one about to expire wakes it each second, and so holds the first to its budget.
 */
function configuration({ origin, budgetBytes, sliceBytes }: NginxOptions, port: number): string {
  return `daemon off;
pid nginx.pid;
worker_processes 1;
events { worker_connections 4096; }
http {
  access_log off;
  sendfile on;
  keepalive_requests 1000000;
  ${['client_body', 'proxy', 'fastcgi', 'uwsgi', 'scgi'].map((kind) => `${kind}_temp_path ${kind};`).join(' ')}
  proxy_cache_path slices levels=1 keys_zone=slices:16m max_size=${Math.round(budgetBytes)} inactive=1d
    use_temp_path=off manager_files=100000 manager_threshold=1s;
  proxy_cache_path ticks keys_zone=ticks:1m inactive=3s;
  upstream origin { server ${new URL(origin).host}; keepalive 256; }
  server {
    listen 127.0.0.1:${port};
    location = /pulse { return 200; }
    location = /tick {
      proxy_cache ticks;
      proxy_cache_key $request_id;
      proxy_cache_valid 1s;
      proxy_pass http://127.0.0.1:${port}/pulse;
    }
    location / {
      slice ${sliceBytes};
      proxy_cache slices;
      proxy_cache_key $uri$is_args$args$slice_range;
      proxy_cache_valid 200 206 1d;
      proxy_http_version 1.1;
      proxy_set_header Connection "";
      proxy_set_header Range $slice_range;
      proxy_pass http://origin;
      add_header X-Cache $upstream_cache_status;
    }
  }
}
`;
}

export async function startNginx(options: NginxOptions): Promise<Nginx> {
  const dir = await mkdtemp(join(tmpdir(), 'snapseek-nginx-'));
  // Started by root, nginx runs its worker as another user.
  await chmod(dir, 0o755);
  const port = await freePort();
  await writeFile(join(dir, 'nginx.conf'), configuration(options, port));
  const child = spawn('nginx', ['-p', dir, '-c', 'nginx.conf', '-e', 'error.log'], { stdio: ['ignore', 2, 2] });
  const exited = once(child, 'exit');
  process.once('exit', () => child.kill());

  const url = `http://127.0.0.1:${port}`;
  const tick = () =>
    fetch(`${url}/tick`)
      .then((reply) => reply.ok)
      .catch(() => false);
  await until('nginx answers', tick);
  const ticking = setInterval(tick, TICK_MS);
  return {
    url,
    async storedBytes() {
      const slices = join(dir, 'slices');
      const files = await Promise.all(
        (await readdir(slices, { recursive: true })).map((name) => stat(join(slices, name)).catch(() => undefined)),
      );
      return files.reduce((sum, file) => sum + (file?.isFile() ? file.size : 0), 0);
    },
    async close() {
      clearInterval(ticking);
      child.kill();
      await exited;
      await rm(dir, { recursive: true });
    },
  };
}

export async function freePort(): Promise<number> {
  const server = createServer().listen(0, '127.0.0.1');
  await once(server, 'listening');
  const { port } = server.address() as AddressInfo;
  await once(server.close(), 'close');
  return port;
}
