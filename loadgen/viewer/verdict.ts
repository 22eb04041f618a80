import { describeRead, type Read, type Reply } from './host.ts';
import type { Sample } from './metrics.ts';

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
