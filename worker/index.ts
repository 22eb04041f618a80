import { app } from './routes/app.ts';

export type { Env } from './env.ts';
export { ClusterHead } from './storage/cluster/head.ts';
export { Replica } from './storage/cluster/replica.ts';
export { Ledger } from './storage/ledger/ledger.ts';
export { app };

export default app;
