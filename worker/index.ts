import { app } from './routes/app.ts';

export { Ledger } from './assembly.ts';
export { ClusterHead } from './cluster/objects/head.ts';
export { Replica } from './cluster/objects/replica.ts';
export type { Env } from './env.ts';
export { app };

export default app;
