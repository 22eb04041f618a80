import { checksOf } from './checks.ts';
import type { LoadResult } from './result.ts';
import { summaryRows } from './summary-rows.ts';

/** XML 1.0 cannot hold most control characters, even escaped. */
const escaped = (text: string) =>
  text
    .toWellFormed()
    .replace(/(?!\n)[\p{Cc}\uFFFE\uFFFF]/gu, ' ')
    .replace(/[<>&"]/g, (letter) => `&#${letter.charCodeAt(0)};`);

/** One test case for each check and threshold. */
export function toJUnit(result: LoadResult): string {
  const checks = checksOf(result);
  const cases = checks.map(({ name, failure }) => {
    const opening = `    <testcase classname="${escaped(result.name)}" name="${escaped(name)}"`;
    return failure === undefined ? `${opening}/>` : `${opening}><failure message="${escaped(failure)}"/></testcase>`;
  });
  const failures = checks.filter(({ failure }) => failure !== undefined).length;
  const counts = `tests="${checks.length}" failures="${failures}" errors="0" time="${result.seconds.toFixed(3)}"`;
  const output = [...summaryRows([result]).map((row) => row.join(': ')), ...result.warnings].join('\n');
  return `<?xml version="1.0" encoding="UTF-8"?>
<testsuites name="snapseek load" ${counts}>
  <testsuite name="${escaped(result.name)}" ${counts} timestamp="${escaped(result.startedAt.slice(0, 19))}">
${cases.join('\n')}
    <system-out>${escaped(output)}</system-out>
  </testsuite>
</testsuites>
`;
}
