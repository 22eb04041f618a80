import { LIMITS } from '../input/limits.ts';
import { Problem } from '../input/problem.ts';
import { type Cell, invalid, isEmpty, type Values } from '../input/values.ts';
import type { ColumnName } from './columns.ts';
import type { Meaning } from './event-names.ts';

/** One row of a player's log. Times are seconds. */
export interface PlayerEvent {
  readonly t: number;
  readonly session: string;
  readonly video: string;
  /** As it was logged. */
  readonly name: string;
  readonly meaning: Meaning;
  readonly from?: number | undefined;
  readonly to?: number | undefined;
  readonly duration?: number | undefined;
  readonly rate?: number | undefined;
}

/** A row that says nothing of any playhead. */
export type Aside = Pick<PlayerEvent, 'name'>;

type Cells = (name: ColumnName) => Cell;

const MAX_RATE = 16;
const TIME_OF_DAY = /^\d\d?:\d\d/;

function positionIn(cell: Cell, values: Values): number | undefined {
  const seconds = isEmpty(cell) ? undefined : values.span(cell);
  if (seconds && seconds > LIMITS.videoSeconds) {
    const inMilliseconds = `${cell.column.replace(/_s$/, '')}_ms`;
    throw invalid(
      cell,
      `at most ${LIMITS.videoSeconds / 3600} hours. For milliseconds, add --column ${inMilliseconds}=TITLE`,
    );
  }
  return seconds;
}

function clockIn(cell: Cells): Cell {
  const [clock, date] = [cell('t_s'), cell('date')];
  return date.text && TIME_OF_DAY.test(clock.text) ? { ...clock, text: `${date.text} ${clock.text}` } : clock;
}

function rateIn(cell: Cell): number | undefined {
  if (isEmpty(cell)) return undefined;
  const rate = Number(cell.text.replace(/[x×]$/i, '').replace(',', '.'));
  if (!(rate >= 0 && rate <= MAX_RATE)) throw invalid(cell, 'a playback rate such as 1.5');
  return rate || undefined;
}

export function playerEventIn(cell: Cells, values: Values, meaningOf: (name: string) => Meaning): PlayerEvent | Aside {
  const t = values.instant(clockIn(cell));
  const name = values.name(cell('event'));
  const meaning = meaningOf(name);
  const saysNothing = () => (['from_s', 'to_s', 'position', 'rate'] as const).every((one) => isEmpty(cell(one)));
  // Logs of a whole site hold events of no video.
  const isOfNoVideo = () => cell('video').text === '' || cell('session').text === '';
  if (meaning === 'ignore' || (meaning === 'position' && (saysNothing() || isOfNoVideo()))) return { name };

  let [from, to] = [positionIn(cell('from_s'), values), positionIn(cell('to_s'), values)];
  const position = positionIn(cell('position'), values);
  if (to === undefined) to = position;
  else if (meaning === 'seek' || meaning === 'seeking') from ??= position === to ? undefined : position;
  if (meaning === 'seek' && to === undefined) {
    const { message } = invalid(cell('to_s'), 'the target of the seek');
    throw new Problem(`${message} If another column has it, add --column position=TITLE.`);
  }
  // A player knows no length until it has the file's header, and a live stream has none.
  const length = cell('duration_s');
  const duration = /^inf/i.test(length.text) ? undefined : positionIn(length, values) || undefined;
  const [session, video] = [values.name(cell('session')), values.name(cell('video'))];
  return { t, session, video, name, meaning, from, to, duration, rate: rateIn(cell('rate')) };
}
