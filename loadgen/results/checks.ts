import type { LoadResult } from './result.ts';

const CAUSES_NAMED = 3;

interface Check {
  readonly name: string;
  /** Why it failed, in a sentence. */
  readonly failure: string | undefined;
}

export type Measured = Omit<LoadResult, 'passed' | 'failures'>;

const check = (name: string, failed: boolean, failure: string): Check => ({
  name,
  failure: failed ? failure : undefined,
});

function causesOf({ problems }: Measured, metric: string): string {
  return problems
    .filter((problem) => problem.metric === metric)
    .slice(0, CAUSES_NAMED)
    .map(({ cause, count, example }) => `${cause} (${count}, such as ${example})`)
    .join('; ');
}

/** All that a run must satisfy. A threshold on `failed_requests` takes the place of the rule that none may fail. */
export function checksOf(result: Measured): Check[] {
  const { summary, metrics, thresholds, options, workload, interrupted } = result;
  const { failedRequests, requests, wrongReplies, verifiedReplies } = summary;
  const unfinished = workload.sessions - metrics.viewers_left.count;
  const cutShort = `The run was cut short, with ${unfinished} of ${workload.sessions} viewers unfinished.`;
  const checks = [check('the run finished', interrupted || unfinished > 0, cutShort)];
  if (result.engine === 'k6') {
    const late = metrics.viewers_late.count;
    const failure = `${late} of ${workload.sessions} viewers came late for want of a free VU. Set SNAPSEEK_VUS to have more.`;
    checks.push(check('every viewer had a VU', late > 0, failure));
  }
  if (!thresholds.some(({ expression }) => expression.startsWith('failed_requests:'))) {
    const failure = `${failedRequests} of ${requests} requests failed: ${causesOf(result, 'failed_requests')}.`;
    checks.push(check('no request failed', failedRequests > 0, failure));
  }
  if (options.verify !== null) {
    const failure = `${wrongReplies} of ${verifiedReplies} replies had wrong bytes: ${causesOf(result, 'wrong_replies')}.`;
    checks.push(check('no byte was wrong', wrongReplies > 0, failure));
    const unchecked = verifiedReplies === 0 && !interrupted;
    checks.push(check('bytes were compared', unchecked, "No reply could be compared with the origin's."));
  }
  for (const { expression, value, passed } of thresholds) {
    const found = value === null ? 'it had no samples' : `the value was ${Number(value.toPrecision(4))}`;
    checks.push(check(expression, !passed, `The threshold ${expression} failed: ${found}.`));
  }
  return checks;
}
