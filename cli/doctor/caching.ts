import { type Cause, explain } from '../../worker/common/causes.ts';
import type { Declined } from '../../worker/ledger/inspection.ts';
import type { Indexing } from '../../worker/media/media-index.ts';
import type { Title } from '../../worker/media/title-index.ts';
import { type Finding, fail, ok, type Verdict, warn } from './finding.ts';

/** One segment of a title, and why it would not be cached, if it would not. */
export interface SampledSegment {
  readonly path: string;
  readonly declined: Declined | undefined;
}

/** What the Worker makes of a file. A title has `segments`; at the origin it has no `indexing`. */
export type Admission = Declined | { readonly indexing?: Indexing; readonly segments?: readonly SampledSegment[] };

const MOST_SAMPLES = 8;

/** The check that each cause belongs under. Any other belongs under `index`. */
const CHECK_OF: Partial<Record<Cause, string>> = {
  private: 'caching',
  'no-store': 'caching',
  vary: 'caching',
  credentials: 'caching',
  'no-validator': 'validator',
  'unsteady-validator': 'validator',
  'not-media': 'content-type',
  'origin-encoded': 'compression',
  'unknown-length': 'ranges',
  'origin-ignores-range': 'ranges',
  'origin-bad-range': 'ranges',
  'origin-status': 'reply',
  'redirect-not-allowed': 'reply',
  'redirect-loop': 'reply',
  'playlist-moved': 'reply',
};

const inWords = ({ declined, reason }: Declined) => [explain(declined).meaning, reason].filter(Boolean).join(' ');

export function findingOf(refusal: Declined): Finding {
  const { declined: cause } = refusal;
  const verdict = fail(`The file is not cached. ${inWords(refusal)}`, explain(cause).remedy);
  return { check: CHECK_OF[cause as Cause] ?? 'index', ...verdict, cause };
}

/** The parts that were left out, and the first segment of each of a few renditions as `judge` finds it. */
export async function sampleSegments(
  { renditions, leftOut = [] }: Title,
  judge: (url: string) => Promise<Declined | undefined>,
): Promise<SampledSegment[]> {
  const urls = new Set(renditions.flatMap(({ kind, segments }) => (kind === 'other' ? [] : (segments[0]?.url ?? []))));
  const samples: SampledSegment[] = leftOut.map(({ path, reason }) => ({
    path: path.replace(/\?.*/, ''),
    declined: { declined: 'part-refused', reason },
  }));
  for (const url of [...urls].slice(0, MOST_SAMPLES)) {
    samples.push({ path: url.replace(/\?.*/, ''), declined: await judge(url) });
  }
  return samples;
}

export function checkSegments(samples: readonly SampledSegment[]): Verdict {
  const bad = samples.flatMap(({ path, declined }) => (declined ? { path, declined } : []));
  const [first] = bad;
  if (!first) return ok(`The first segment of ${samples.length} rendition(s) can be cached.`);
  const found = `${bad.map(({ path }) => path).join(', ')} cannot be cached. ${inWords(first.declined)}`;
  const cause = first.declined.declined;
  return { ...(bad.length === samples.length ? fail : warn)(found, explain(cause).remedy), cause };
}
