import { CliError } from '../../options.ts';
import { quoted } from '../input/problem.ts';
import type { TableSource } from '../input/table-reader.ts';
import { type Reading, several } from '../reading.ts';
import type { Action } from '../trace.ts';
import type { ColumnName } from './columns.ts';
import { shortName } from './event-names.ts';
import type { Aside } from './player-event.ts';
import type { Observer } from './playhead.ts';

const COUNTED_NAMES = 1000;
const LISTED_NAMES = 12;
const OTHER_NAMES = 'of other names';

/** Counts what became of a trace's rows. */
export class Tally implements Observer {
  /** Rows of visits in which nothing was played, or from before it was. */
  unplayed = 0;
  seeks = 0;
  inferredSeeks = 0;
  #sessions = 0;
  #pastTheEnd = 0;
  readonly #leftOut: Map<string, number>;
  /** How often the position ran at the clock's pace, at a thousand times that, and at a thousandth. */
  readonly #paces = { even: 0, fast: 0, slow: 0 };

  /** Goes on from the events that an earlier tally left out. */
  constructor(earlier?: Tally) {
    this.#leftOut = new Map(earlier ? earlier.#leftOut : []);
  }

  leftOut({ name }: Aside): void {
    const key = this.#leftOut.has(name) || this.#leftOut.size < COUNTED_NAMES ? name : '';
    this.#leftOut.set(key, (this.#leftOut.get(key) ?? 0) + 1);
  }

  inferredSeek(): void {
    this.inferredSeeks++;
  }

  pastTheEnd(): void {
    this.#pastTheEnd++;
  }

  played(moved: number, elapsed: number): void {
    const isAbout = (pace: number) => Math.abs(moved / elapsed / pace - 1) < 0.1;
    if (isAbout(1)) this.#paces.even++;
    if (isAbout(1000)) this.#paces.fast++;
    if (isAbout(0.001)) this.#paces.slow++;
  }

  session(actions: readonly Action[]): void {
    this.#sessions++;
    for (const { event } of actions) this.seeks += Number(event === 'seek');
  }

  /** Refuses a file that has no viewers, or whose clock and positions are in different units. */
  verify(file: string): void {
    if (this.#sessions === 0) {
      const names = this.#byName().map(({ what }) => what);
      const advice = `Say what its events mean, as in --event NAME=play, and where the playhead is with --column position=TITLE.`;
      throw new CliError(
        `Nobody plays a video in ${file}.${names.length > 0 ? ` It has events ${names.join(', ')}. ${advice}` : ''}`,
      );
    }
    const { even, fast, slow } = this.#paces;
    if (fast > even + 1) {
      throw new CliError(`${file}: the positions seem to be milliseconds. Say so, as in --column position_ms=TITLE.`);
    }
    if (slow > even + 1) throw new CliError(`${file}: t_s seems to be milliseconds. Say so with --column t_ms=TITLE.`);
  }

  reading(file: string, rows: number, { format, titles }: TableSource<ColumnName>, notes: readonly string[]): Reading {
    const renamed = [...titles]
      .filter(([name, title]) => name !== title)
      .map(([name, title]) => `${name} is ${quoted(title)}`);
    const found = `${several(this.#sessions, 'session')} with ${several(this.seeks, 'seek')}`;
    return {
      read: `Read ${several(rows, 'event')} from ${file} (${format}): ${found}.`,
      leftOut: [
        ...this.#byName().map(({ count, what }) => ({
          count,
          what: `events ${what}, which did not move the playhead`,
        })),
        { count: this.unplayed, what: 'events of a player that was loaded and had yet to play' },
      ],
      notes: [
        renamed.length > 0 && `Columns: ${renamed.join(', ')}.`,
        this.inferredSeeks > 0 && `Inferred from jumps in position: ${several(this.inferredSeeks, 'seek')}.`,
        this.#pastTheEnd > 0 &&
          `Moved from past a video's end to its last second: ${several(this.#pastTheEnd, 'seek')}.`,
        ...notes,
      ].filter((note) => note !== false),
    };
  }

  /** The commonest names, and the rest together. */
  #byName(): { count: number; what: string }[] {
    const named = [...this.#leftOut].filter(([name]) => name !== '').sort((a, b) => b[1] - a[1]);
    const others = named.slice(LISTED_NAMES).reduce((sum, [, count]) => sum + count, this.#leftOut.get('') ?? 0);
    const listed = named
      .slice(0, LISTED_NAMES)
      .map(([name, count]) => ({ count, what: `named ${quoted(shortName(name))}` }));
    return others > 0 ? [...listed, { count: others, what: OTHER_NAMES }] : listed;
  }
}
