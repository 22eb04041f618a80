import { describeRead, type Read, type Reply, type Request } from './host.ts';
import type { Sample } from './metrics.ts';

/** The origin's bytes that a reply can be compared with. Of a range that was cut short, they are the part that came. */
export function comparablePart({ range: asked, original }: Request, reply: Reply): Read | undefined {
  const { status, bytes, error, abandoned } = reply;
  if (!original || bytes === 0 || status !== (asked ? 206 : 200)) return undefined;
  const { path, range } = original;
  if (range) return { path, range: { start: range.start, end: Math.min(range.end, range.start + bytes) } };
  return error === undefined && !abandoned ? original : undefined;
}

/** The outcome of comparing one reply with the origin's bytes. */
export function verdict(read: Read, same: boolean): Sample {
  const problem = same ? undefined : { cause: "they differ from the origin's", example: describeRead(read) };
  return { metric: 'wrong_replies', value: Number(!same), measured: true, problem };
}

/** A reply that could not be compared fails the run, and is not passed unseen. */
export function originFault(read: Read, { status, error }: Pick<Reply, 'status' | 'error'>): Sample | undefined {
  if (error === undefined && status === (read.range ? 206 : 200)) return undefined;
  const cause = `the origin gave nothing to compare with: ${error ?? `status ${status}`}`;
  return { metric: 'wrong_replies', value: 1, measured: true, problem: { cause, example: describeRead(read) } };
}
