import { isDatedNow, validatorOf, variesBy } from './description.ts';
import type { OriginPool } from './pool.ts';
import type { FoundFile, OtherAnswer } from './probe.ts';

const LONGEST_QUOTE = 200;

function quote(headers: Headers, name: string): string {
  return `The origin sends "${name}: ${(headers.get(name) ?? '').slice(0, LONGEST_QUOTE)}".`;
}

/** Names the header or the host that keeps an answer out of the cache. It holds no query, and so no token. */
export function reasonOf(answer: FoundFile | OtherAnswer, { settings }: OriginPool): string | undefined {
  if ('response' in answer) {
    const { status, headers, url } = answer.response;
    if (answer.cause === 'origin-status') return `The origin answers ${status}.`;
    if (answer.cause === 'origin-encoded') return quote(headers, 'Content-Encoding');
    const host = URL.parse(headers.get('location') ?? '', url || undefined)?.host;
    return answer.cause === 'redirect-not-allowed' && host ? `The origin redirects to ${host}.` : undefined;
  }
  const { unshareable, headers, description } = answer;
  switch (unshareable) {
    case 'private':
    case 'no-store':
      return quote(headers, 'Cache-Control');
    case 'vary':
      return `The origin sends "Vary: ${variesBy(headers, settings.IGNORE_VARY).join(', ').slice(0, LONGEST_QUOTE)}".`;
    case 'not-media':
      return quote(headers, 'Content-Type');
    case 'unsteady-validator':
      return unsteadyReason(headers);
    case 'key':
      return `It has ${description.size} bytes.`;
    default:
      return undefined;
  }
}

export function unsteadyReason(headers: Headers): string {
  if (isDatedNow(headers)) return 'Its Last-Modified is the time of the reply.';
  const hasOnlyTag = validatorOf(headers) === headers.get('etag');
  const names = hasOnlyTag ? 'ETag' : headers.has('etag') ? 'ETag or Last-Modified' : 'Last-Modified';
  return `Its ${names} differs from one reply to another.`;
}
