import { union } from '../common/extent.ts';
import { lruOf } from './lru.ts';
import type { Shelf } from './policy.ts';
import type { PolicySettings } from './settings.ts';

const DEFAULT_PERCENT = 10;

/** Classic prefix caching: the same share of every video, from its beginning. */
export function prefix(shelf: Shelf<true>, { PREFIX_PERCENT = DEFAULT_PERCENT }: PolicySettings) {
  return lruOf(shelf, (layout) =>
    union(layout.opening(), layout.span(0, Math.max(1, (layout.index.duration * PREFIX_PERCENT) / 100))),
  );
}
