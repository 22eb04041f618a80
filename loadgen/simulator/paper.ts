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

const { instantSeeks, seekWait, drift, byteHits, originLoad, east, satisfaction } = MEASURES;

interface Claim {
  readonly about: string;
  readonly paper: string;
  readonly ours: string;
}

const highest = (results: readonly Result[], value: (result: Result) => number) =>
  results.reduce((best, result) => (value(result) > value(best) ? result : best));

/** Sets each of the paper's findings beside the same finding from these runs. */
function claimsOf(byPrefix: readonly Result[], byBudget: readonly Result[]): Claim[] {
  const runsOf = (results: readonly Result[], name: PolicyName) => results.filter(({ policy }) => policy === name);
  const course = (results: readonly Result[], measure: Measure) =>
    [results[0], results.at(-1)].map((result) => result && shown(measure, result)).join(' to ');
  const prefixClaims = (policy: PolicyName, best: number): Claim[] => {
    const runs = runsOf(byPrefix, policy);
    return [
      {
        about: `${policy}: most satisfying prefix`,
        paper: `${best}%`,
        ours: `${highest(runs, (run) => run.satisfaction ?? 0).prefixPercent}%`,
      },
      { about: `${policy}: byte hits, prefix 10 to 50%`, paper: 'rise', ours: course(runs, byteHits) },
      { about: `${policy}: EAST, prefix 10 to 50%`, paper: 'rises', ours: course(runs, east) },
    ];
  };
  const leastEast = BUDGETS.map(({ bytes }) => {
    const rivals = byBudget.filter(({ policy, budgetBytes }) => budgetBytes === bytes && STRATEGIES.includes(policy));
    return highest(rivals, (run) => -(run.eastMs ?? 0)).policy;
  });
  return [
    ...prefixClaims('uniseg-fsjs-d', 15),
    ...prefixClaims('expseg-fsjs-d', 35),
    {
      about: 'Lowest EAST of the four, over all budgets',
      paper: 'expseg-fsjs',
      ours: [...new Set(leastEast)].join(', '),
    },
    {
      about: 'expseg-fsjs: EAST, 5 to 50 GB',
      paper: 'falls to 120 ms',
      ours: course(runsOf(byBudget, 'expseg-fsjs'), east),
    },
    {
      about: 'uniseg-fsjs-d: EAST, 5 to 50 GB',
      paper: 'falls to 180 ms',
      ours: course(runsOf(byBudget, 'uniseg-fsjs-d'), east),
    },
  ];
}

/** The FSJS paper's experiments: its figures 5 to 7 (prefixes at 30 GB) and 8 to 10 (budgets), with `adaptive` beside them. */
export function paperReport(study: Study): Report {
  const byPrefix = study.run({ policies: SWEPT, budgets: [{ bytes: 30 * GB }], prefixPercents: PREFIX_PERCENTS });
  const byBudget = study.run({ policies: [...STRATEGIES, 'uniseg', 'expseg', 'adaptive'], budgets: BUDGETS });
  const results = [...byPrefix, ...byBudget];
  const claims = claimsOf(byPrefix, byBudget);
  const claimRows = [['', 'the paper', 'here'], ...claims.map(({ about, paper, ours }) => [about, paper, ours])];
  const rows = (runs: Result[]) =>
    resultRows(runs, [instantSeeks, seekWait, drift, byteHits, originLoad, east, satisfaction]);
  const caveat =
    "The paper's own log is not public. This one has its totals, and nothing was tuned to match its results.";

  const body = [
    section('Claims', table(claimRows), note(caveat)),
    section(
      'Prefix percentage at 30 GB',
      columns([byteHits, east, satisfaction, instantSeeks].map((measure) => chartOf(byPrefix, ALONG_PREFIX, measure))),
      table(rows(byPrefix)),
    ),
    section(
      'Budget',
      columns([east, seekWait, instantSeeks, byteHits].map((measure) => chartOf(byBudget, ALONG_BUDGET, measure))),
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
