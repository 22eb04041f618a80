import { afterAll, expect } from 'vitest';
import { useEdge } from './edge.ts';
import { rawRequest } from './raw-request.ts';
import { startScriptedOrigin } from './scripted-origin.ts';

export const SIZE = 2_621_440;
export const STATES = ['cold', 'warm'];

/** Keeps the first MiB and the start of each other, never the rest, so that a warm reply always joins the cache and the origin. */
const PREFIXES = { POLICY: 'uniseg-fsjs', SEGMENT_SIZE: '1MiB' };

/** A byte that such a policy does not keep. */
export const IN_A_GAP = 1_500_000;

/** Serves the first `bytes` honestly and breaks off there; a request from there on gets `afterwards`. */
export const breaksAt = (bytes, afterwards) => (request) =>
  (request.range?.start ?? 0) < bytes ? { cutAfter: bytes - (request.range?.start ?? 0) } : afterwards(request);

/** One edge for the test file, before a scripted origin. `other` is a second server that the edge may be allowed. */
export async function useField({ vars, allowOther = false } = {}) {
  const [origin, other] = await Promise.all([startScriptedOrigin(), startScriptedOrigin()]);
  afterAll(() => Promise.all([origin.close(), other.close()]));
  const allowed = allowOther && { REDIRECT_HOSTS: new URL(other.url).host };
  const edge = await useEdge({ origin: origin.url, vars: { ...PREFIXES, ...allowed, ...vars } });
  const get = ({ path }, headers = {}, options = {}) => rawRequest(edge.url, path, { headers, ...options });

  /** A new file, honest while it is warmed. Its script begins after that, with its request count at 0. */
  async function fileIn(state, { script, ...content } = {}) {
    const file = origin.add(content);
    if (state === 'warm') {
      await edge.warm(file.path);
      expect((await get(file, { range: 'bytes=0-0' })).headers['cache-status']).toBe('Snapseek; hit');
      file.requests.length = 0;
      file.bytesSent = 0;
    }
    file.script = script;
    return file;
  }

  /** For tests that leave a file as it is: they can share a warm one, while a cold one is cold only once. */
  function filesIn(state, content) {
    let warm = null;
    return () => {
      if (state === 'cold') return fileIn(state, content);
      warm ??= fileIn(state, content);
      return warm;
    };
  }
  return { origin, other, edge, get, fileIn, filesIn };
}

/** Says where two bodies part, without printing megabytes. */
export function expectBytes(actual, expected) {
  const wrongAt = actual.equals(expected.subarray(0, actual.length))
    ? -1
    : actual.findIndex((byte, at) => byte !== expected[at]);
  expect({ length: actual.length, wrongAt }).toEqual({ length: expected.length, wrongAt: -1 });
}

/** A complete 206 with exactly the bytes from `start` up to `end` (exclusive). */
export function expectRange(reply, file, start, end = file.size) {
  const { 'content-range': range, 'content-length': length, 'content-encoding': encoding } = reply.headers;
  expect({ status: reply.status, range, length, encoding }).toEqual({
    status: 206,
    range: `bytes ${start}-${end - 1}/${file.size}`,
    length: String(end - start),
  });
  expectBytes(reply.body, file.slice(start, end));
}

export function expectWhole(reply, file) {
  const { 'content-range': range, 'content-length': length, 'content-encoding': encoding } = reply.headers;
  expect({ status: reply.status, range, length, encoding }).toEqual({ status: 200, length: String(file.size) });
  expectBytes(reply.body, file.slice());
}

/** An error status, or a body that stops short of its declared length with nothing but `expected` bytes in it. */
export function expectVisibleFailure(reply, expected) {
  if (reply.status >= 400) return;
  expect(reply.complete).toBe(false);
  expect(reply.body.length).toBeLessThan(Number(reply.headers['content-length']));
  expectBytes(reply.body, expected.subarray(0, reply.body.length));
}

/** The runs of a reply that came from the cache. */
export function cachedRuns({ headers }) {
  const runs = headers['snapseek-cached']?.split(',') ?? [];
  return runs.map((run) => run.split('-').map(Number)).map(([start, last]) => ({ start, end: last + 1 }));
}
