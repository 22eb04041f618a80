import { find, html } from '../common/dom.ts';
import { counted, formatClock, formatMs } from '../common/format.ts';
import type { Outcome } from './pane.ts';

export interface Seek {
  readonly requested: number;
  readonly origin: Outcome;
  readonly edge: Outcome;
  /** Whether the edge's map had the landing. */
  readonly kept: boolean;
  /** Whether a hint had brought the target near. */
  readonly hinted: boolean;
}

const ROWS_SHOWN = 10;
/** A shorter pause is less than one of the film's frames. */
const NOTICEABLE_STALL_MS = 50;

function median(values: number[]): number {
  const sorted = values.toSorted((a, b) => a - b);
  const middle = (sorted.length - 1) / 2;
  return ((sorted[Math.floor(middle)] ?? 0) + (sorted[Math.ceil(middle)] ?? 0)) / 2;
}

const driftOf = (seek: Seek) => seek.edge.landed - seek.requested;
const formatDrift = (drift: number) => `${Math.abs(drift).toFixed(1)} s`;

function summary(seeks: readonly Seek[]): string {
  const fair = seeks.filter(({ origin, edge }) => [origin, edge].every((side) => side.waitMs && !side.buffered));
  if (fair.length === 0) return 'Each seek is timed here.';
  const wait = (side: 'origin' | 'edge') => formatMs(median(fair.map((seek) => seek[side].waitMs ?? 0)));
  const drift = formatDrift(median(fair.map((seek) => Math.abs(driftOf(seek)))));
  return `Median of ${counted(fair.length, 'seek')}: ${wait('origin')} from the origin, ${wait('edge')} through Snapseek, for ${drift} of drift`;
}

function waitCell({ waitMs, buffered, stallMs }: Outcome, tint: string, longest: number): HTMLElement {
  const notes = [buffered && 'buffered', stallMs >= NOTICEABLE_STALL_MS && `then stalled ${formatMs(stallMs)}`];
  const note = notes.filter(Boolean).join(', ');
  return html(
    'td',
    { class: `wait ${tint}`, style: `--length: ${note ? 0 : (waitMs ?? 0) / longest}` },
    waitMs === undefined ? '…' : formatMs(waitMs),
    html('span', { class: 'quiet' }, note && ` ${note}`),
  );
}

function landing(seek: Seek): string {
  const drift = driftOf(seek);
  if (Math.abs(drift) >= 0.05) return `${formatDrift(drift)} ${drift < 0 ? 'earlier' : 'later'}`;
  if (seek.hinted) return 'where asked, after a hint';
  return seek.kept || seek.edge.buffered ? 'where asked' : 'where asked, not kept';
}

export function showSeeks(seeks: readonly Seek[]): void {
  const shown = seeks.slice(-ROWS_SHOWN).reverse();
  const longest = Math.max(1, ...shown.flatMap(({ origin, edge }) => [origin.waitMs ?? 0, edge.waitMs ?? 0]));
  find('#summary').textContent = summary(seeks);
  find('#seeks').hidden = seeks.length === 0;
  find('#seeks tbody').replaceChildren(
    ...shown.map((seek) =>
      html(
        'tr',
        {},
        html('td', {}, formatClock(seek.requested)),
        waitCell(seek.origin, 'origin', longest),
        waitCell(seek.edge, 'kept', longest),
        html('td', {}, landing(seek)),
      ),
    ),
  );
}
