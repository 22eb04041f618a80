import { formatBytes } from '../../worker/common/units.ts';
import { columns, figures, html, note, page, section, table } from '../report/html.ts';
import { formatNumber } from '../report/scale.ts';
import { formatTable } from '../report/text-table.ts';
import { alternativesTo } from './alternatives.ts';
import { ALONG_BUDGET, ALONG_PREFIX, chartOf } from './curves.ts';
import { ITEMS } from './prices.ts';
import { recommend } from './recommend.ts';
import type { Result } from './result.ts';
import type { Study } from './study.ts';
import { comparisonRows, MEASURES, resultRows, shown } from './tables.ts';

/** A study's findings in each form that the command gives. */
export interface Report {
  readonly results: readonly Result[];
  readonly json: object;
  readonly text: string;
  readonly html: string;
}

/** What every report's JSON begins with. */
export function jsonOf({ workload, catalogueBytes, conditions, satisfaction }: Study, results: readonly Result[]) {
  return {
    format: 'snapseek-simulation',
    version: 1,
    workload: {
      label: workload.label,
      videos: workload.catalogue.length,
      sessions: workload.sessionCount,
      catalogueBytes,
    },
    conditions,
    satisfaction,
    results,
  };
}

export function describe({ workload, catalogueBytes, conditions }: Study): string {
  const { originDelay, originRate, storeDelay, locations, snap } = conditions;
  const origin = `origin ${Math.round(originDelay * 1000)} ms away at ${formatNumber(originRate / 1e6)} Mbit/s`;
  const viewers = `${workload.sessionCount} sessions${snap ? '' : ' that do not snap'}`;
  const stores = locations > 1 ? ` in ${locations} locations, stores ${Math.round(storeDelay * 1000)} ms away` : '';
  return `${workload.label}: ${formatBytes(catalogueBytes)}, ${viewers}${stores}, ${origin}.`;
}

function counted({ starts, seeks, bufferedSeeks }: Result): string {
  const left = `${bufferedSeeks} more seeks fell in the player's buffer and are left out`;
  return `After the warm-up: ${starts} starts and about ${seeks} seeks; ${left}.`;
}

const COLUMN_KEY =
  "near, starts: seeks and starts served from the viewer's own location. instant: seeks served from anywhere in the cache.\n" +
  'wait, drift, EAST: means over seeks. origin: bytes read over bytes watched.';

/** `vars` are the settings that the operator gave, which the recommendation repeats. */
export function reportOf(study: Study, results: readonly Result[], vars: Record<string, string>): Report {
  const { settings, reasons, chosen } = recommend(results, vars);
  const toml = [
    '[vars]',
    ...Object.entries(settings).map(([name, value]) => `${name} = ${JSON.stringify(value)}`),
  ].join('\n');
  const { nearSeeks, instantSeeks, seekWait, drift, stall, byteHits, originLoad, east, satisfaction, bill } = MEASURES;
  const sweepsPrefix = new Set(results.flatMap(({ prefixPercent }) => prefixPercent ?? [])).size > 1;
  const { monthlyBill } = chosen;
  const alternatives = alternativesTo(study);
  const comparison = comparisonRows(chosen, alternatives);
  const isEgressFree = study.prices.originEgressGB.dollars === 0 && !study.conditions.originInR2;
  const egressNote = isEgressFree
    ? ["The origin's own bill is left out. Give its price for a GB as --origin-price."]
    : [];

  const body = [
    section(
      'Recommended',
      figures(
        [nearSeeks, seekWait, drift, byteHits, originLoad, bill].map((measure) => ({
          label: measure.title,
          value: shown(measure, chosen),
        })),
      ),
      html`<p>${reasons.join(' ')}</p><pre>${toml}</pre>`,
    ),
    section('Beside the alternatives', table(comparison), egressNote.map(note)),
    section(
      'By budget',
      note('Snapping buys a short wait with drift, stall and origin load, so read them together.'),
      columns(
        [nearSeeks, instantSeeks, originLoad, byteHits, seekWait, drift, stall, east, bill].map((measure) =>
          chartOf(results, ALONG_BUDGET, measure),
        ),
      ),
    ),
    sweepsPrefix &&
      section(
        'By prefix',
        columns([instantSeeks, byteHits, east, satisfaction].map((measure) => chartOf(results, ALONG_PREFIX, measure))),
      ),
    section('Every run', table(resultRows(results)), note(`${counted(chosen)} ${COLUMN_KEY}`)),
    monthlyBill !== null &&
      section(
        'The recommended run’s bill',
        note('Thirty days of the measured traffic, at list prices.'),
        table([
          ['item', 'quantity', 'dollars'],
          ...ITEMS.map((item) => [
            item,
            formatNumber(monthlyBill.items[item].quantity),
            monthlyBill.items[item].dollars.toFixed(2),
          ]),
        ]),
      ),
  ];
  return {
    results,
    json: { ...jsonOf(study, results), recommendation: { settings, reasons }, alternatives },
    text: [
      `${describe(study)}\n${counted(chosen)}`,
      formatTable(resultRows(results)),
      COLUMN_KEY,
      reasons.join('\n'),
      [formatTable(comparison), ...egressNote].join('\n'),
      `Recommended for wrangler.toml:\n${toml}`,
    ].join('\n\n'),
    html: page({ title: 'Cache policies compared', subtitle: describe(study), body }),
  };
}
