// Snapseek inside a Worker of your own. Its wrangler.toml needs the bindings of Snapseek's.
import { Hono } from 'hono';
import { bearerAuth } from 'hono/bearer-auth';
import { app, type Env } from 'snapseek';

// Every Durable Object that wrangler.toml binds must be exported from the entry module.
export { ClusterHead, Ledger, Replica } from 'snapseek';

type Bindings = Env & { MEMBER_TOKEN: string };

// The admin routes check their own token. Set FORWARD_CREDENTIALS = "false", so that the viewer's token stays here:
// a request that carries credentials to the origin is never cached.
export default new Hono<{ Bindings: Bindings }>()
  .get('/about', (c) => c.text('Videos for members.'))
  .use((c, next) => (c.req.path.startsWith('/_/admin/') ? next() : bearerAuth({ token: c.env.MEMBER_TOKEN })(c, next)))
  .route('/', app);
