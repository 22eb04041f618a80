import { app } from './routes/app.ts';

export { ClusterHead } from './cluster/objects/head.ts';
export { Replica } from './cluster/objects/replica.ts';
export type { Env } from './env.ts';
export { Ledger } from './ledger/ledger.ts';
export { app };

export default app;
