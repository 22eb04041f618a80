import { DurableObject } from 'cloudflare:workers';
export class Ledger extends DurableObject {}
export default { fetch: () => new Response('not yet', { status: 501 }) };
