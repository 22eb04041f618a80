import type { Extents } from '../common/extent.ts';
import type { Layout } from '../layout/layout.ts';
import { lruOf } from './lru.ts';
import type { PolicyStore } from './policy.ts';

const wholeFile = ({ index }: Layout): Extents => [{ start: 0, end: index.size }];

/** Whole files, least recently played out first: a plain web cache. */
export const wholeLru = (store: PolicyStore<true>) => ({ ...lruOf(store, wholeFile), takesPassing: () => true });
