import { parseRanges, resolveRange } from '../common/byte-range.ts';
import { type Extent, merge, totalBytes } from '../common/extent.ts';
import type { Description } from '../origin/description.ts';

export interface Intent {
  readonly status: 200 | 206 | 304 | 412 | 416;
  /** The bytes to send: several only for a multipart reply. */
  readonly extents: readonly Extent[];
}

const opaque = (tag: string) => tag.replace(/^W\//, '');
const tagsIn = (header: string) => header.match(/(W\/)?"[^"]*"|[^\s,]+/g) ?? [];
/** RFC 9110 has anything but its three forms ignored, where `Date.parse` would find a date in almost any text. */
const HTTP_DATE = /^[a-z]+, \d\d[ -][a-z]{3}[ -]\d{2,4} [\d:]{8} GMT$|^[a-z]{3} [a-z]{3} [ \d]\d [\d:]{8} \d{4}$/i;
const httpDate = (text: string) => (HTTP_DATE.test(text) ? Date.parse(text.replace(/( GMT)?$/, ' GMT')) : Number.NaN);

/** A viewer may know the file by any mirror's tag. */
function strongTags({ headers, validators }: Description): string[] {
  const tags = [headers.etag, ...Object.values(validators).filter((validator) => validator?.startsWith('"'))];
  return tags.filter((tag): tag is string => typeof tag === 'string' && !tag.startsWith('W/'));
}

function failedPrecondition(request: Headers, file: Description): 304 | 412 | undefined {
  const modified = () => Date.parse(file.headers['last-modified'] ?? '');
  const match = request.get('if-match');
  if (match !== null) {
    if (!tagsIn(match).some((tag) => tag === '*' || strongTags(file).includes(tag))) return 412;
  } else if (request.has('if-unmodified-since') && modified() > httpDate(request.get('if-unmodified-since') ?? '')) {
    return 412;
  }
  const noneMatch = request.get('if-none-match');
  if (noneMatch !== null) {
    const known = [...strongTags(file), opaque(file.headers.etag ?? '')];
    return tagsIn(noneMatch).some((tag) => tag === '*' || known.includes(opaque(tag))) ? 304 : undefined;
  }
  const since = request.get('if-modified-since');
  return since !== null && modified() <= httpDate(since) ? 304 : undefined;
}

function rangeStillApplies(ifRange: string | null, file: Description): boolean {
  return ifRange === null || strongTags(file).includes(ifRange) || ifRange === file.headers['last-modified'];
}

/** What to answer, by RFC 9110 section 13.2.2. Range applies to GET alone. */
export function intentOf({ method, headers }: Request, file: Description): Intent {
  const failed = failedPrecondition(headers, file);
  if (failed) return { status: failed, extents: [] };
  const ranges =
    method === 'GET' && rangeStillApplies(headers.get('if-range'), file) ? parseRanges(headers.get('range')) : [];
  if (ranges.length === 0) return { status: 200, extents: file.size > 0 ? [{ start: 0, end: file.size }] : [] };

  const extents = ranges.flatMap((range) => resolveRange(range, file.size) ?? []);
  if (extents.length <= 1) return { status: extents.length === 0 ? 416 : 206, extents };
  // Overlapping ranges are joined, so that a short header cannot ask for the file many times over.
  const joined = merge(extents);
  return { status: 206, extents: totalBytes(joined) < totalBytes(extents) ? joined : extents };
}
