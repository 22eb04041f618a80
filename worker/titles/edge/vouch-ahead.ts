import { weightOf } from '../../common/lru.ts';
import { tokenOf, withToken } from '../../common/token.ts';
import { lookUp } from '../../edge/lookup.ts';
import type { Segment } from '../../media/title-index.ts';
import type { TitleVisit } from './isolate-titles.ts';

/** Notes a request's token, and gives it if it has come with another of the title's files too. */
export function titleWideToken({ edge, memory, key, source }: TitleVisit, title: string): string | undefined {
  const token = tokenOf(source, edge.settings.IGNORE_QUERY);
  if (token === '') return undefined;
  const name = `${title} ${token}`;
  const first = memory.tokens.get(name) ?? key;
  memory.tokens.set(name, first, weightOf(name, first));
  return first === key ? undefined : token;
}

/** Has the origin vouch for a token on the cached segments that its viewer will ask for next, so that they need not wait. */
export function vouchAhead(visit: TitleVisit, token: string, next: readonly Segment[]): void {
  for (const key of new Set(next.map(({ url }) => url))) {
    if (key !== visit.key) visit.background(lookUp({ ...visit, key, source: withToken(key, token) }, false));
  }
}
