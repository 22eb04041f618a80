// The least that a Hono Worker can do, as the yardstick for Snapseek's own cost.
import { Hono } from 'hono';

declare const FixedLengthStream: new (length: number) => TransformStream<Uint8Array, Uint8Array>;

const REPLY_BYTES = 256 * 1024;
const bytes = new Uint8Array(REPLY_BYTES).map((_, at) => at);
const headers = { 'content-type': 'video/mp4', 'content-range': `bytes 0-${REPLY_BYTES - 1}/${REPLY_BYTES}` };

export default new Hono<{ Bindings: { ORIGINS: string; MANIFESTS: { get(key: string): Promise<unknown> } } }>()
  .get('/memory', (c) => c.body(bytes, 206, headers))
  // A Response copies an array, and a stream does not.
  .get('/memory-stream', (c) => {
    const { readable, writable } = new FixedLengthStream(REPLY_BYTES);
    const writer = writable.getWriter();
    c.executionCtx.waitUntil(Promise.all([writer.write(bytes), writer.close()]));
    return c.body(readable, 206, headers);
  })
  // Any cache must first learn that it does not have the file.
  .get('/after-kv/:file', async (c) => {
    await c.env.MANIFESTS.get(c.req.path);
    return fetch(`${c.env.ORIGINS}/${c.req.param('file')}`, { headers: c.req.raw.headers });
  })
  .get('*', (c) => fetch(c.env.ORIGINS + c.req.path, { headers: c.req.raw.headers }));
