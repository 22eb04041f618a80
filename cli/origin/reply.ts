import { hash } from 'node:crypto';
import type { IncomingHttpHeaders, OutgoingHttpHeaders } from 'node:http';
import { parse as parseRange } from 'range-parser';
import type { Resource } from './resource.ts';

/** A status and headers, with the resource's bytes from `start` up to `end` as the body. */
export interface Reply {
  readonly status: number;
  readonly headers: OutgoingHttpHeaders;
  readonly start: number;
  readonly end: number;
}

/** range-parser's code for a well-formed range outside the file. */
const UNSATISFIABLE = 2;

/** Conditionals and ranges by RFC 9110. It shares no code with the Worker, whose replies are checked against it. */
export function planReply(resource: Resource, asked: IncomingHttpHeaders): Reply {
  const { size } = resource;
  const etag = `"${hash('sha1', resource.version).slice(0, 20)}"`;
  const lastModified = resource.modified.toUTCString();
  const common = { etag, 'last-modified': lastModified, 'accept-ranges': 'bytes' };
  const empty = (status: number, headers = {}) => ({ status, headers: { ...common, ...headers }, start: 0, end: 0 });
  const body = (status: number, start: number, end: number, headers = {}) => ({
    status,
    headers: { ...common, 'content-type': resource.type, 'content-length': end - start, ...headers },
    start,
    end,
  });
  const lists = (tags: string) => tags.split(',').some((tag) => [etag, '*'].includes(tag.trim()));
  const newerBy = (date = '') => Date.parse(lastModified) - Date.parse(date);

  const { 'if-match': ifMatch, 'if-none-match': ifNoneMatch, 'if-range': ifRange, range } = asked;
  if (ifMatch ? !lists(ifMatch) : newerBy(asked['if-unmodified-since']) > 0) return empty(412);
  if (ifNoneMatch ? lists(ifNoneMatch.replaceAll('W/', '')) : newerBy(asked['if-modified-since']) <= 0) {
    return empty(304);
  }

  if (!range || (ifRange && ifRange !== etag && ifRange !== lastModified)) return body(200, 0, size);
  const { code, type, ranges } = parseRange(size, range);
  const [only, another] = ranges;
  if (type !== 'bytes' || another) return body(200, 0, size);
  if (!only) return code === UNSATISFIABLE ? empty(416, { 'content-range': `bytes */${size}` }) : body(200, 0, size);
  return body(206, only.start, only.end + 1, { 'content-range': `bytes ${only.start}-${only.end}/${size}` });
}
