/** What a player says of a request in Common Media Client Data (CTA-5004), in headers or in the query. */
export interface Cmcd {
  readonly sessionId: string | undefined;
  /** `urgent` after a start or a seek, `steady` when it reports a buffer and no urgency; undefined if it does not say. */
  readonly pace: 'urgent' | 'steady' | undefined;
}

export const CMCD_PARAMETER = 'CMCD';

const MAX_SESSION_ID = 64;

export function readCmcd(headers: Headers, url: URL): Cmcd {
  const inQuery = url.search.includes(`${CMCD_PARAMETER}=`) ? url.searchParams.get(CMCD_PARAMETER) : null;
  const data = inQuery ?? `${headers.get('cmcd-request') ?? ''},${headers.get('cmcd-session') ?? ''}`;
  if (data.length <= 1) return { sessionId: undefined, pace: undefined };
  // A quote or a list that is never closed runs to the end, so that no character is looked at twice.
  const pairs = data.matchAll(/([\w.-]+)(?:=("(?:[^"\\]|\\.)*"?|\([^)]*\)?|[^,]*))?/g);
  const values = new Map(Array.from(pairs, ([, name, value = 'true']) => [name, value.replace(/^["(]|[")]$/g, '')]));
  const urgent = values.has('su') && !['false', '?0'].includes(values.get('su') ?? '');
  const buffered = Number.parseInt(values.get('bl') ?? '', 10) > 0;
  return {
    sessionId: values.get('sid')?.slice(0, MAX_SESSION_ID) || undefined,
    pace: urgent ? 'urgent' : buffered ? 'steady' : undefined,
  };
}
