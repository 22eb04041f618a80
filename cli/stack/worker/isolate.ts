import { env } from 'cloudflare:workers';
import { noCounts } from '../counts.ts';
import type { Placement } from '../placement.ts';
import type Stores from './stores.ts';

const bound = env as { readonly PLACEMENT: string; readonly STORES: Service<Stores> };

export const placement: Placement = JSON.parse(bound.PLACEMENT);
export const stores = bound.STORES;
export const counts = noCounts();
