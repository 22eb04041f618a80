import { fileURLToPath } from 'node:url';
import { afterAll, expect } from 'vitest';
import { startEdge } from '../../cli/stack/edge.ts';

export const ADMIN_TOKEN = 'test-admin-token';

/** Polls with enough patience for a loaded machine. */
export const eventually = (read) => expect.poll(read, { timeout: 60_000, interval: 50 });

/**
 * An edge under Miniflare with its admin routes at hand. A busy test machine is not a slow store, so the timeouts are
 * long unless a test sets them.
 */
export async function openEdge({ vars, ...options }) {
  const logs = [];
  const edge = await startEdge({
    ...options,
    vars: { ADMIN_TOKEN, STORAGE_TIMEOUT: '30s', ORIGIN_TIMEOUT: '30s', HEDGE_AFTER: '30s', ...vars },
    onLog: (line) => logs.push(line),
  });
  const route = (name, query = {}) => `${edge.url}/_/${name}?${new URLSearchParams(query)}`;
  const admin = (name, query, method = 'GET') =>
    fetch(route(`admin/${name}`, query), { method, headers: { authorization: `Bearer ${ADMIN_TOKEN}` } });
  const json = async (responding) => {
    const response = await responding;
    const body = await response.json();
    expect(response.status, body.error).toBe(200);
    return body;
  };
  const stats = () => json(admin('stats'));
  return {
    ...edge,
    logs,
    route,
    admin,
    stats,
    videos: async (query) => (await json(admin('videos', query))).videos,
    warm: (src) => json(admin('warm', { src, wait: '1' }, 'POST')),
    purge: (query) => json(admin('purge', query, 'POST')),
    map: (src) => json(fetch(route('map', { src }))),
    seek: (query, headers) =>
      json(fetch(route('seek', query), { headers: { accept: 'application/json', ...headers } })),
    /** Waits until the Ledger has done all that it has been told of. */
    settled: () => eventually(async () => (await stats()).pending).toBe(0),
    async r2Objects() {
      const bucket = await edge.miniflare.getR2Bucket('PIECES');
      const objects = [];
      for (let page = await bucket.list(); ; page = await bucket.list({ cursor: page.cursor })) {
        objects.push(...page.objects.map(({ key, size }) => ({ key, size })));
        if (!page.truncated) return objects;
      }
    },
  };
}

/** The same, for a whole test file. */
export async function useEdge(options) {
  const edge = await openEdge(options);
  afterAll(() => edge.close());
  return edge;
}

/** An edge held to the platform's limits. `platform(rules)` sets what goes wrong; `seen()` tells what the limits saw. */
export async function openStrictEdge(options) {
  const edge = await openEdge({ ...options, main: fileURLToPath(new URL('strict-platform.ts', import.meta.url)) });
  const control = async (init) => (await fetch(`${edge.url}/_/test/platform`, init)).json();
  return {
    ...edge,
    platform: (rules) => control({ method: 'PUT', body: JSON.stringify(rules) }),
    seen: () => control(),
  };
}

/** Asks for `start` up to `end` of a scripted origin's file, checks the bytes, and gives the reply's headers. */
export async function expectBytes(edge, file, start = 0, end = file.size, { path = file.path, headers = {} } = {}) {
  const response = await fetch(edge.url + path, { headers: { range: `bytes=${start}-${end - 1}`, ...headers } });
  const body = Buffer.from(await response.arrayBuffer());
  expect(response.status, body.subarray(0, 200).toString()).toBe(206);
  expect(body.equals(file.slice(start, end)), `bytes ${start} to ${end} of ${path}`).toBe(true);
  return response.headers;
}

/** Headers that make a request another viewer's. */
export const newViewer = () => ({ 'user-agent': crypto.randomUUID() });
