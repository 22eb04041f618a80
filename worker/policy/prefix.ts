import { union } from '../common/extent.ts';
import { lruOf } from './lru.ts';
import type { PolicyStore } from './policy.ts';
import type { PolicySettings } from './settings.ts';

const DEFAULT_PERCENT = 10;

/** Classic prefix caching: the same share of every video, from its beginning. */
export function prefix(store: PolicyStore<true>, { PREFIX_PERCENT = DEFAULT_PERCENT }: PolicySettings) {
  return lruOf(store, (layout) =>
    union(layout.opening(), layout.span(0, Math.max(1, (layout.index.duration * PREFIX_PERCENT) / 100))),
  );
}
