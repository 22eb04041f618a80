// Snapseek inside a Worker of your own. Its wrangler.toml needs the bindings of Snapseek's.
import { Hono, type MiddlewareHandler } from 'hono';
import { bearerAuth } from 'hono/bearer-auth';
import { except } from 'hono/combine';
import { app, type Env } from 'snapseek';

// Every Durable Object that wrangler.toml binds must be exported from the entry module.
export { ClusterHead, Ledger, Replica } from 'snapseek';

type Site = { Bindings: Env & { MEMBER_TOKEN: string } };

// Set FORWARD_CREDENTIALS = "false", so that the viewer's token stays here: a request that carries credentials to the
// origin is never cached.
const membersOnly: MiddlewareHandler<Site> = (c, next) => bearerAuth<Site>({ token: c.env.MEMBER_TOKEN })(c, next);

export default new Hono<Site>()
  .get('/about', (c) => c.text('Videos for members.'))
  // The admin routes check their own token.
  .use(except('/_/admin/*', membersOnly))
  .route('/', app);
