import { type Distance, FAR, STANDARD } from '../../../cli/stack/distance.ts';
import type { ModelName, Row, RunOptions } from '../benchmark.ts';

const MODELS: Record<ModelName, Distance> = { standard: STANDARD, far: FAR };

/** Measures in one model after another, and sets the far model's figures beside the standard one's. */
export async function inEachModel(
  { models }: RunOptions,
  measure: (distance: Distance) => Promise<Row[]>,
): Promise<Row[]> {
  const standard = models.includes('standard') ? await measure(MODELS.standard) : undefined;
  const far = models.includes('far') ? await measure(MODELS.far) : [];
  if (!standard) return far.map(({ measure, result }) => ({ measure, result }));
  return standard.map((row) => ({ ...row, far: far.find(({ measure }) => measure === row.measure)?.result }));
}
