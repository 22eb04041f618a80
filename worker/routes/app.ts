import { Hono } from 'hono';
import { Refusal } from '../edge/refusal.ts';
import { adminRoutes } from './admin.ts';
import { scheduleRoutes } from './cluster/schedule.ts';
import { segmentRoutes } from './cluster/segment.ts';
import type { AppEnv } from './context.ts';
import { cors } from './cors.ts';
import { onError } from './errors.ts';
import { limits } from './limits.ts';
import { mapRoutes } from './map.ts';
import { media } from './media.ts';
import { seekRoutes } from './seek.ts';
import { webRoutes } from './web.ts';

/**
 * The whole edge as a Hono app. It expects to be mounted at the root.
 * @example
 * export { ClusterHead, Ledger, Replica } from 'snapseek';
 * export default new Hono().use(myLogin).route('/', app);
 */
export const app = new Hono<AppEnv>()
  .onError(onError)
  .use(cors, limits)
  .get('/_/health', (c) => c.json({ service: 'snapseek', ok: true }, 200, { 'cache-control': 'no-store' }))
  .route('/_', seekRoutes)
  .route('/_', mapRoutes)
  .route('/_', scheduleRoutes)
  .route('/_', segmentRoutes)
  .route('/_', webRoutes)
  .route('/_/admin', adminRoutes)
  .get('/_/admin/:action{warm|purge|sweep}', () => {
    throw new Refusal(405, 'This route takes POST.');
  })
  .get('*', media)
  .all('*', () => {
    throw new Refusal(405, 'Snapseek serves GET, HEAD and OPTIONS.');
  });
