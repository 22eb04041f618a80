import type { Distances } from '../../worker/common/diagnosis-api.ts';
import { callAdmin } from '../admin/client.ts';
import { type Finding, ok, warn, withCommand } from './finding.ts';
import { checkDeployable } from './hosts.ts';

/** The least that `simulate` takes. */
const LEAST_MEGABITS = 0.1;

function simulateCommand({ cacheMs, r2Ms, origins }: Distances): string {
  const [quickest] = origins
    .filter(({ delayMs }) => delayMs !== null)
    .sort((a, b) => Number(a.delayMs) - Number(b.delayMs));
  const megabits = quickest?.bytesPerSecond && Math.max(LEAST_MEGABITS, (8 * quickest.bytesPerSecond) / 1e6);
  const flags = [
    `--store-delay ${r2Ms}ms`,
    `--near-delay ${cacheMs ?? r2Ms}ms`,
    quickest && `--origin-delay ${quickest.delayMs}ms`,
    megabits && `--origin-rate ${megabits.toFixed(1)}Mbps`,
  ];
  return ['snapseek simulate', ...flags.filter(Boolean)].join(' ');
}

/** Has the edge time its stores, and its origins with the file at `src`. */
export async function examineDistances(edge: URL, token: string, src: string | undefined): Promise<Finding[]> {
  const distances = await callAdmin<Distances>({ target: edge.origin, token }, 'GET', 'distances', src ? { src } : {});
  const { location, cacheMs, kvMs, r2Ms, ledgerMs, origins } = distances;
  const times = [
    ...(cacheMs === null ? [] : [`the Cache API ${cacheMs} ms`]),
    `KV ${kvMs} ms`,
    `R2 ${r2Ms} ms`,
    `the Ledger ${ledgerMs} ms`,
    ...origins.flatMap(({ origin, delayMs }) => (delayMs === null ? [] : `${origin} ${delayMs} ms`)),
  ];
  const measured = ok(`From ${location ?? 'the edge'}: ${times.join(', ')}.`);
  const keepsNothing = warn('The Cache API keeps nothing here, so no seek is near.', 'Use a custom domain.');
  return [
    {
      check: 'distances',
      ...withCommand({ ...measured, advice: 'To simulate with these figures:' }, simulateCommand(distances)),
    },
    ...(cacheMs === null ? [{ check: 'near', ...keepsNothing }] : []),
    ...origins.flatMap(({ origin }) => {
      const verdict = checkDeployable(origin, edge);
      return verdict ? { check: 'deployed', ...verdict } : [];
    }),
  ];
}
