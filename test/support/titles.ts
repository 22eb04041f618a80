import { randomUUID } from 'node:crypto';
import { mkdirSync, mkdtempSync, rmSync, writeFileSync } from 'node:fs';
import { tmpdir } from 'node:os';
import { dirname, join } from 'node:path';
import { afterAll, vi } from 'vitest';
import { startOrigin } from '../../cli/origin/server.ts';
import { ladder } from './manifests.ts';

/** An origin for a whole test file. `put` adds files, `asked` lists each request, and `answers` overrides paths. */
export async function useSite() {
  const dir = mkdtempSync(join(tmpdir(), 'snapseek-titles-'));
  const asked = [];
  const answers = new Map();
  const origin = await startOrigin({
    dir,
    intercept(request, response) {
      asked.push(request.url);
      return answers.get(request.url)?.(request, response) ?? false;
    },
  });
  afterAll(async () => {
    await origin.close();
    rmSync(dir, { recursive: true });
  });
  const put = (files) => {
    for (const [path, content] of Object.entries(files)) {
      mkdirSync(dirname(join(dir, path)), { recursive: true });
      writeFileSync(join(dir, path), content);
    }
    return files;
  };
  return {
    url: origin.url,
    dir,
    asked,
    answers,
    put,
    timesAsked: (path) => asked.filter((url) => url === path).length,
  };
}

/** Retries a check until it passes. Unlike `expect.poll`, it works in tests that run side by side. */
export const until = (check) => vi.waitFor(check, { timeout: 60_000, interval: 100 });

/** Stands in for media: the cache never looks inside a segment. */
export const filler = (label, size) => Buffer.alloc(size, `${label};`);

const SEGMENT_BYTES = { low: 3000, high: 12_000, en: 1000, de: 1000 };

/** The files of {@link ladder} in `folder`, segments included. Another `edition` has other bytes and sizes. */
export function ladderIn(folder, count = 15, edition = 0) {
  const files = Object.entries(ladder(count)).map(([path, text]) => [
    path.replace('/t', folder),
    text + '#\n'.repeat(edition),
  ]);
  for (const [name, size] of Object.entries(SEGMENT_BYTES)) {
    for (const file of [`${name}.mp4`, ...Array.from({ length: count }, (_, at) => `${name}${at}.m4s`)]) {
      files.push([`${folder}/${file}`, filler(`${edition}${file}`, edition + (file.endsWith('.mp4') ? 700 : size))]);
    }
  }
  return Object.fromEntries(files);
}

/** One viewer of an edge. Each request gives its status, headers, bytes, text and `Cache-Status` verdict. */
export function viewerOf(edge) {
  const agent = randomUUID();
  return async (path, headers = {}, method = 'GET') => {
    const response = await fetch(new URL(path, edge.url), {
      method,
      redirect: 'manual',
      headers: { 'user-agent': agent, ...headers },
    });
    const bytes = Buffer.from(await response.arrayBuffer());
    const cache = response.headers.get('cache-status')?.replace('Snapseek; ', '');
    return { status: response.status, headers: response.headers, bytes, text: String(bytes), cache };
  };
}
