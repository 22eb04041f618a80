import type { PolicyName } from '../../worker/policy/settings.ts';
import { columns, note, page, section, table } from '../report/html.ts';
import { formatTable } from '../report/text-table.ts';
import { ALONG_BUDGET, ALONG_PREFIX, chartOf } from './curves.ts';
import { describe, jsonOf, type Report } from './report.ts';
import type { Result } from './result.ts';
import type { Study } from './study.ts';
import { MEASURES, type Measure, resultRows, shown } from './tables.ts';

const GB = 1e9;
const PREFIX_PERCENTS = [10, 15, 20, 25, 30, 35, 40, 45, 50];
const BUDGETS = [5, 10, 20, 30, 40, 50].map((gigabytes) => ({ bytes: gigabytes * GB }));
const SWEPT: PolicyName[] = ['uniseg-fsjs-d', 'expseg-fsjs-d'];
const STRATEGIES: PolicyName[] = ['uniseg-fsjs', 'uniseg-fsjs-d', 'expseg-fsjs', 'expseg-fsjs-d'];

const { instantSeeks, seekWait, drift, byteHits, originLoad } = MEASURES;
const { east, satisfaction, eastWithMisses, satisfactionWithMisses } = MEASURES;
const PAPER_MEASURES = [east, satisfaction, eastWithMisses, satisfactionWithMisses];

interface Claim {
  readonly about: string;
  readonly paper: string;
  /** With EAST as equation 5 has it, and with each miss charged its wait as well. */
  readonly ours: string;
  readonly withMisses: string;
}

type Reading = Readonly<Record<'east' | 'satisfaction', Measure>>;

const claim = (about: string, paper: string, finding: (reading: Reading) => string): Claim => ({
  about,
  paper,
  ours: finding({ east, satisfaction }),
  withMisses: finding({ east: eastWithMisses, satisfaction: satisfactionWithMisses }),
});

const highest = (results: readonly Result[], value: (result: Result) => number) =>
  results.reduce((best, result) => (value(result) > value(best) ? result : best));

/** Sets each of the paper's findings beside the same finding from these runs. */
function claimsOf(byPrefix: readonly Result[], byBudget: readonly Result[]): Claim[] {
  const runsOf = (results: readonly Result[], name: PolicyName) => results.filter(({ policy }) => policy === name);
  const course = (results: readonly Result[], measure: Measure) =>
    [results[0], results.at(-1)].map((result) => result && shown(measure, result)).join(' to ');
  const prefixClaims = (policy: PolicyName, best: number): Claim[] => {
    const runs = runsOf(byPrefix, policy);
    const bestPrefix = ({ satisfaction }: Reading) =>
      `${highest(runs, (run) => satisfaction.of(run) ?? 0).prefixPercent}%`;
    return [
      claim(`${policy}: most satisfying prefix`, `${best}%`, bestPrefix),
      claim(`${policy}: byte hits, prefix 10 to 50%`, 'rise', () => course(runs, byteHits)),
      claim(`${policy}: EAST, prefix 10 to 50%`, 'rises', ({ east }) => course(runs, east)),
    ];
  };
  const leastEast = ({ east }: Reading) => {
    const winners = BUDGETS.map(({ bytes }) => {
      const rivals = byBudget.filter(({ policy, budgetBytes }) => budgetBytes === bytes && STRATEGIES.includes(policy));
      return highest(rivals, (run) => -(east.of(run) ?? 0)).policy;
    });
    return [...new Set(winners)].join(', ');
  };
  const budgetClaim = (policy: PolicyName, paper: string) =>
    claim(`${policy}: EAST, 5 to 50 GB`, paper, ({ east }) => course(runsOf(byBudget, policy), east));
  return [
    ...prefixClaims('uniseg-fsjs-d', 15),
    ...prefixClaims('expseg-fsjs-d', 35),
    claim('Lowest EAST of the four, over all budgets', 'expseg-fsjs', leastEast),
    budgetClaim('expseg-fsjs', 'falls to 120 ms'),
    budgetClaim('uniseg-fsjs-d', 'falls to 180 ms'),
    budgetClaim('uniseg', 'falls to 820 ms'),
  ];
}

/** The FSJS paper's experiments: its figures 5 to 7 (prefixes at 30 GB) and 8 to 10 (budgets), with `adaptive` beside them. */
export function paperReport(study: Study): Report {
  const byPrefix = study.run({ policies: SWEPT, budgets: [{ bytes: 30 * GB }], prefixPercents: PREFIX_PERCENTS });
  const byBudget = study.run({ policies: [...STRATEGIES, 'uniseg', 'expseg', 'adaptive'], budgets: BUDGETS });
  const results = [...byPrefix, ...byBudget];
  const claims = claimsOf(byPrefix, byBudget);
  const claimRows = [
    ['', 'the paper', 'equation 5', 'with misses'],
    ...claims.map(({ about, paper, ours, withMisses }) => [about, paper, ours, withMisses]),
  ];
  const rows = (runs: Result[]) =>
    resultRows(runs, [instantSeeks, seekWait, drift, byteHits, originLoad, ...PAPER_MEASURES]);
  const caveat =
    "The paper's own log is not public. This one has its totals, and nothing was tuned to match its results.";

  const body = [
    section('Claims', table(claimRows), note(caveat)),
    section(
      'Prefix percentage at 30 GB',
      columns([byteHits, instantSeeks, ...PAPER_MEASURES].map((measure) => chartOf(byPrefix, ALONG_PREFIX, measure))),
      table(rows(byPrefix)),
    ),
    section(
      'Budget',
      columns(
        [east, eastWithMisses, instantSeeks, byteHits].map((measure) => chartOf(byBudget, ALONG_BUDGET, measure)),
      ),
      table(rows(byBudget)),
    ),
  ];
  return {
    results,
    json: { ...jsonOf(study, results), claims },
    text: [describe(study), ...[rows(byPrefix), rows(byBudget), claimRows].map(formatTable), caveat].join('\n\n'),
    html: page({ title: 'The FSJS paper’s experiments', subtitle: describe(study), body }),
  };
}
