import { once } from 'node:events';
import { readdir, readFile, stat } from 'node:fs/promises';
import { createRequire } from 'node:module';
import { createServer } from 'node:net';
import { join } from 'node:path';
import { demoPage } from '../../worker/web/bundles.generated.ts';
import type { DemoFilm, DemoSetup } from '../../worker/web/demo/setup.ts';
import { callAdmin } from '../admin/client.ts';
import { startOrigin } from '../origin/server.ts';
import { startLocations } from '../stack/locations.ts';
import { type Film, pathOf } from './films.ts';

/** No secret: this edge is on loopback, holds only the demo's films, and is thrown away. */
const ADMIN_TOKEN = 'demo';
/** The edge shares this machine with a browser that decodes two videos, and a busy moment is no failure of its store. */
const SETTINGS = { ADMIN_TOKEN, STORAGE_TIMEOUT: '10s' };

export interface DemoOptions {
  readonly films: readonly Film[];
  readonly dir: string;
  /** The edge's port; 0 for any free one. */
  readonly port: number;
  readonly delaySeconds: number;
  readonly bitsPerSecond: number;
}

export interface Demo {
  readonly url: string;
  close(): Promise<void>;
}

export async function isPortFree(port: number): Promise<boolean> {
  const probe = createServer().listen(port, '127.0.0.1');
  try {
    await once(probe, 'listening');
  } catch {
    return false;
  }
  await once(probe.close(), 'close');
  return true;
}

async function describeFilm(dir: string, film: Film): Promise<DemoFilm> {
  const folder = join(dir, film.folder);
  const files = await Promise.all((await readdir(folder)).map((name) => stat(join(folder, name))));
  const bytes = files.reduce((sum, { size }) => sum + size, 0);
  return { title: film.title, format: film.format, seconds: film.seconds, bytes, src: pathOf(film) };
}

/** Starts a slow origin with the films and the demo's page, and in front of it one location, far from its stores, with the films warm. */
export async function startDemo({ films, dir, port, delaySeconds, bitsPerSecond }: DemoOptions): Promise<Demo> {
  const hlsScript = await readFile(createRequire(import.meta.url).resolve('hls.js/dist/hls.light.min.js'));
  const pages = new Map<string, { type: string; body: string | Buffer }>([
    ['/', { type: 'text/html; charset=utf-8', body: demoPage }],
    ['/hls.js', { type: 'text/javascript', body: hlsScript }],
  ]);
  const origin = await startOrigin({
    dir,
    delaySeconds,
    bitsPerSecond,
    intercept(request, response) {
      const page = pages.get(request.url?.split('?')[0] ?? '');
      // The edge may keep the films, but the browser's disk cache may not answer for either side.
      response.setHeader('cache-control', page ? 'no-store' : 'max-age=0, s-maxage=86400');
      if (page) response.setHeader('content-type', page.type).end(page.body);
      return page !== undefined;
    },
  });
  const setup: DemoSetup = {
    origin: origin.url,
    delaySeconds,
    bitsPerSecond,
    adminToken: ADMIN_TOKEN,
    films: await Promise.all(films.map((film) => describeFilm(dir, film))),
  };
  pages.set('/demo.json', { type: 'application/json', body: JSON.stringify(setup) });

  const edge = await startLocations({ origin: origin.url, port, locations: 1, vars: SETTINGS }).catch(async (error) => {
    await origin.close();
    throw error;
  });
  async function close(): Promise<void> {
    await edge.close();
    await origin.close();
  }
  try {
    const admin = { target: edge.url, token: ADMIN_TOKEN };
    await Promise.all(films.map((film) => callAdmin(admin, 'POST', 'warm', { src: pathOf(film), wait: '1' })));
    await edge.ageKv();
  } catch (error) {
    await close();
    throw error;
  }
  return { url: `${edge.url}/`, close };
}
