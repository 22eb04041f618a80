import { CliError } from '../../options.ts';
import { quoted } from '../input/problem.ts';
import { describeReading, type Reading, several } from '../reading.ts';

const OMISSIONS = {
  notVideo: 'requests that were not for a video',
  segment: 'requests for HLS or DASH files of no title that could be read',
  unanswered: 'requests that were not answered 200 or 206',
  noRange: 'requests whose range or timing is not logged',
  badLine: 'lines that could not be read',
  unindexed: 'requests for a video with no index',
  otherVersion: 'requests for a file that had another size',
  download: 'requests from downloads',
  crawler: 'requests from crawlers',
  probe: "probes: monitors, HEAD requests and reads of a file's header alone",
  internal: 'requests that the server made itself',
  stray: 'files that are no access log',
};

export type Omission = keyof typeof OMISSIONS;

const MAX_LISTED = 10;

/** What became of a log's requests. Its public fields go into `workload.json`. */
export class ImportReport {
  readonly formats: string[] = [];
  used = 0;
  readonly leftOut = Object.fromEntries(Object.keys(OMISSIONS).map((cause) => [cause, 0])) as Record<Omission, number>;
  /** The first few videos that could not be indexed. */
  readonly unindexed: { video: string; reason: string }[] = [];
  readonly #advice = new Set<string>();
  #resized: string | undefined;
  readonly #examples: string[] = [];

  noteServer(name: string, advice: string | undefined): void {
    if (!this.formats.includes(name)) this.formats.push(name);
    if (advice) this.#advice.add(advice);
  }

  noteUnindexed(video: string, reason: string): void {
    if (this.unindexed.length < MAX_LISTED) this.unindexed.push({ video, reason });
  }

  noteResized(video: string): void {
    this.#resized ??= video;
  }

  noteUnread(cause: 'badLine' | 'stray', message: string): void {
    if (this.leftOut[cause]++ < (cause === 'stray' ? MAX_LISTED : 1)) this.#examples.push(message);
  }

  reading(sessions: number): Reading {
    const { stray, badLine, ...requests } = this.leftOut;
    const count = Object.values(requests).reduce((sum, one) => sum + one, this.used);
    const source = this.formats.length > 0 ? ` (${this.formats.join(', ')})` : '';
    return {
      read: `Read ${several(count, 'request')}${source}: ${several(sessions, 'session')}.`,
      leftOut: Object.entries(OMISSIONS).map(([cause, what]) => ({ count: this.leftOut[cause as Omission], what })),
      notes: [
        ...this.#examples,
        ...(this.#resized
          ? [
              `Some files, such as ${quoted(this.#resized)}, have changed slightly in size, so their seeks may be a keyframe out.`,
            ]
          : []),
        ...this.unindexed.map(({ video, reason }) => `--media gave no index for ${quoted(video)}: ${reason}`),
        ...(this.leftOut.segment > 0
          ? ['Segments are imported where the log also has their master playlist or MPD, and --media has it too.']
          : []),
        ...(this.leftOut.noRange > 0 ? this.#advice : []),
      ],
    };
  }

  noViewers(): CliError {
    const cause =
      this.leftOut.noRange > 0 ? 'The log lacks the ranges or the timing that show seeks.' : 'The log has no viewers.';
    return new CliError(`${cause}\n${describeReading(this.reading(0))}`);
  }
}
