// The least that a Hono Worker can do, as the yardstick for Snapseek's own cost.
import { Hono } from 'hono';

const REPLY_BYTES = 256 * 1024;
const bytes = new Uint8Array(REPLY_BYTES).map((_, at) => at);

export default new Hono<{ Bindings: { ORIGINS: string } }>()
  .get('/memory', (c) =>
    c.body(bytes, 206, { 'content-type': 'video/mp4', 'content-range': `bytes 0-${REPLY_BYTES - 1}/${REPLY_BYTES}` }),
  )
  .get('*', (c) => fetch(c.env.ORIGINS + c.req.path, { headers: c.req.raw.headers }));
