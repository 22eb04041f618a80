// The least that a Hono Worker can do, as the yardstick for Snapseek's own cost.
import { type Context, Hono } from 'hono';

interface BareEnv {
  Bindings: { ORIGINS: string; PIECES: R2Bucket };
}

const REPLY_BYTES = 256 * 1024;
const bytes = new Uint8Array(REPLY_BYTES).map((_, at) => at);
const headers = { 'content-type': 'video/mp4', 'content-range': `bytes 0-${REPLY_BYTES - 1}/${REPLY_BYTES}` };

const passOn = (c: Context<BareEnv>, path: string) => fetch(c.env.ORIGINS + path, { headers: c.req.raw.headers });

export default new Hono<BareEnv>()
  .get('/memory', (c) => c.body(bytes, 206, headers))
  // A Response copies an array, and a stream does not.
  .get('/memory-stream', (c) => {
    const { readable, writable } = new FixedLengthStream(REPLY_BYTES);
    const writer = writable.getWriter();
    c.executionCtx.waitUntil(Promise.all([writer.write(bytes), writer.close()]));
    return c.body(readable, 206, headers);
  })
  // Waits for one read of R2, while the bytes come from an origin with no delay: no catalogue need be copied in.
  .get('/r2/*', async (c) => {
    const [response] = await Promise.all([passOn(c, c.req.path.slice('/r2'.length)), c.env.PIECES.head('any')]);
    return response;
  })
  .get('*', (c) => passOn(c, c.req.path));
