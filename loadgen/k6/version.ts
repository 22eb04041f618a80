import { execFile } from 'node:child_process';
import { promisify } from 'node:util';
import { LEAST_K6 } from './test-plan.ts';

/** The first words of `k6 version`, such as `k6 v2.3.0`, or undefined if no working k6 is on PATH. */
export async function findK6(): Promise<string | undefined> {
  const found = await promisify(execFile)('k6', ['version'], { timeout: 30_000 }).catch(() => undefined);
  return /^k6\S* v?\d\S*/.exec(found?.stdout ?? '')?.[0];
}

/** Why the k6 that {@link findK6} found cannot run the script, or undefined if it can. */
export function whyNotK6(k6: string | undefined): string | undefined {
  if (k6 === undefined) return 'k6 is not on PATH';
  const [, version = ''] = / v?([\d.]+)/.exec(k6) ?? [];
  return version.localeCompare(LEAST_K6, 'en', { numeric: true }) < 0 ? `${k6} is older than ${LEAST_K6}` : undefined;
}
