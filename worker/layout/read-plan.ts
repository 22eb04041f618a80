import { type Extent, firstEndingAfter } from '../common/extent.ts';

/** A run of a reply that comes from one place: out of `piece`, or from the origin if there is none. */
export interface ReadStep<Piece> extends Extent {
  readonly piece?: Piece;
}

/** Where the kept run that holds `offset` ends; `offset` itself if that byte is not kept. Pieces are sorted and may touch. */
export function keptUntil(pieces: readonly Extent[], offset: number, limit = Number.POSITIVE_INFINITY): number {
  let end = offset;
  let at = firstEndingAfter(pieces, offset);
  for (let piece = pieces[at]; piece && piece.start <= end && end < limit; piece = pieces[++at]) end = piece.end;
  return Math.min(end, limit);
}

/** The first step of a read of `wanted`. A run of missing bytes is one step, which goes on through kept runs up to `bridge` long. */
export function firstStep<Piece extends Extent>(
  pieces: readonly Piece[],
  { start, end }: Extent,
  bridge = 0,
): ReadStep<Piece> {
  const nextFrom = (offset: number) => Math.min(end, pieces[firstEndingAfter(pieces, offset)]?.start ?? end);
  const piece = pieces[firstEndingAfter(pieces, start)];
  if (piece && piece.start <= start) return { start, end: Math.min(end, piece.end), piece };

  let gapEnd = nextFrom(start);
  while (bridge > 0 && gapEnd < end) {
    const runEnd = keptUntil(pieces, gapEnd, end);
    if (runEnd - gapEnd > bridge) break;
    gapEnd = runEnd < end ? nextFrom(runEnd) : end;
  }
  return { start, end: gapEnd };
}

/**
 * Where a read of the origin that has come to the start of `rest` should stop: at once if a kept run of more than
 * `long` bytes begins there, and otherwise at the end of the next gap.
 */
export function handOverAt(
  pieces: readonly Extent[],
  rest: Extent,
  { bridge, long }: { bridge: number; long: number },
) {
  const runEnd = keptUntil(pieces, rest.start, rest.end);
  if (runEnd >= rest.end || runEnd - rest.start > Math.max(bridge, long)) return Math.min(rest.start, rest.end);
  return firstStep(pieces, { start: runEnd, end: rest.end }, bridge).end;
}

/** The first `most` kept runs within `wanted`. */
export function keptRuns(pieces: readonly Extent[], wanted: Extent, most: number): Extent[] {
  const runs: Extent[] = [];
  for (let start = wanted.start; start < wanted.end && runs.length < most; ) {
    const end = keptUntil(pieces, start, wanted.end);
    if (end > start) runs.push({ start, end });
    start = end < wanted.end ? firstStep(pieces, { start: end, end: wanted.end }).end : end;
  }
  return runs;
}
