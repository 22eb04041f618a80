import { app } from './routes/app.ts';

export type { Env } from './env.ts';
export { Ledger } from './storage/ledger/ledger.ts';
export { app };

export default app;
