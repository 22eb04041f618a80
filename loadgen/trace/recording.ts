import * as v from 'valibot';
import { RECORDING_FORMAT, RECORDING_VERSION, type RecordedVideo } from '../../worker/common/recording.ts';
import { CliError, EXIT_FAILED } from '../options.ts';
import { Playback } from './playback.ts';
import { type Reading, several } from './reading.ts';
import { numbered } from './reshape.ts';
import { SessionList } from './sessions.ts';
import { compareText, Sorter } from './sorter.ts';
import type { CatalogueEntry, Workload } from './trace.ts';

/** Places are known to the keyframe, so two that are this many seconds apart may be one. */
const SLACK = 5;
/** The edge does not see a viewer leave. They are taken to play on for this long after their last reply ended. */
const UNSEEN_STAY = 30;

const amount = v.pipe(v.number(), v.finite(), v.minValue(0));
const length = v.pipe(amount, v.gtValue(0));
const Page = v.object({
  format: v.literal(RECORDING_FORMAT),
  version: v.literal(RECORDING_VERSION),
  percent: amount,
  batches: v.array(
    v.object({
      videos: v.array(v.tuple([v.string(), length, length])),
      marks: v.array(v.tuple([amount, v.string(), amount, amount, v.optional(amount), v.optional(amount)])),
    }),
  ),
  next: v.nullable(v.string()),
});

/** A mark with its times in seconds. `to` is undefined for a start or a seek. */
interface Step {
  readonly video: string;
  readonly session: string;
  readonly at: number;
  readonly from: number;
  readonly to: number | undefined;
  readonly endedAt: number;
}

function checked(json: unknown): v.InferOutput<typeof Page> {
  const page = v.safeParse(Page, json);
  if (page.success) return page.output;
  const { version } = (json ?? {}) as { version?: unknown };
  throw new CliError(
    typeof version === 'number' && version > RECORDING_VERSION
      ? `The recording is of version ${version}; this Snapseek reads up to ${RECORDING_VERSION}. Upgrade it.`
      : 'The answer is not a recording of viewers.',
    EXIT_FAILED,
  );
}

/** One visit, from its steps in order of time. */
class RecordedVisit {
  readonly playback: Playback;
  #busyUntil: number;
  #awaitsReply = true;

  constructor(duration: number, first: Step) {
    this.playback = new Playback(duration, first.from, first.at);
    this.#busyUntil = first.at;
    this.accepts(first);
  }

  accepts(step: Step): boolean {
    const { playback } = this;
    const { at, from, to } = step;
    if (playback.isOver(at, from === 0, this.#busyUntil)) return false;
    playback.waitUntil(at);
    if (this.#isSeek(step)) playback.seek(from, at);
    this.#awaitsReply = to === undefined;
    playback.reached = Math.max(playback.reached, to ?? 0);
    this.#busyUntil = Math.max(this.#busyUntil, step.endedAt);
    return true;
  }

  finish() {
    return this.playback.finish(this.#busyUntil + UNSEEN_STAY);
  }

  #isSeek({ at, from, to }: Step): boolean {
    const { mark, reached } = this.playback;
    // A reply follows its seek, wherever that was moved to. One that lies ahead of all else shows a seek that was missed.
    if (to !== undefined) return !this.#awaitsReply && from > reached + 2 * SLACK;
    // An isolate that has not met the viewer takes their next read for a seek.
    const isRepeat = at - mark.time <= 1 && Math.abs(from - mark.position) <= SLACK;
    return !isRepeat && !(reached > mark.position && Math.abs(from - reached) < SLACK / 2);
  }
}

/** Names videos by their paths, and tells apart those that differed only in their queries. */
class Catalogue {
  readonly entries = new Map<string, CatalogueEntry>();
  readonly #variants = new Map<string, number[]>();

  nameOf([path, duration, size]: RecordedVideo): string {
    const durations = this.#variants.get(path) ?? [];
    this.#variants.set(path, durations);
    const variant = durations.includes(duration) ? durations.indexOf(duration) : durations.push(duration) - 1;
    const video = variant === 0 ? path : `${path}?variant=${variant + 1}`;
    this.entries.set(video, { video, duration, bitrate: Math.max(1, Math.round((size * 8) / duration)) });
    return video;
  }
}

function sessionsOf(steps: Iterable<Step>, { entries }: Catalogue): SessionList {
  const sessions = new SessionList();
  let open: { first: Step; visit: RecordedVisit } | undefined;
  const close = () =>
    open && sessions.add({ id: '', video: open.first.video, startsAt: open.first.at, actions: open.visit.finish() });
  for (const step of steps) {
    if (open?.first.video === step.video && open.first.session === step.session && open.visit.accepts(step)) continue;
    close();
    open = { first: step, visit: new RecordedVisit((entries.get(step.video) as CatalogueEntry).duration, step) };
  }
  close();
  return sessions;
}

/** Turns an edge's recording into sessions. `pageAfter` gives the JSON of `GET /_/admin/recording`. */
export async function readRecording(
  pageAfter: (cursor: string) => Promise<unknown>,
): Promise<{ workload: Workload; reading: Reading; percent: number }> {
  const catalogue = new Catalogue();
  const steps = new Sorter<Step>(
    (a, b) =>
      compareText(a.video, b.video) || compareText(a.session, b.session) || a.at - b.at || (a.to ?? -1) - (b.to ?? -1),
  );
  let percent = 0;
  for (let cursor: string | null = ''; cursor !== null; ) {
    const page = checked(await pageAfter(cursor));
    for (const { videos, marks } of page.batches) {
      const names = videos.map((video) => catalogue.nameOf(video));
      for (const [at, session, place, from, to, endedAt = at] of marks) {
        const video = names[place];
        if (video !== undefined) steps.add({ video, session, at: at / 1000, from, to, endedAt: endedAt / 1000 });
      }
    }
    ({ percent, next: cursor } = page);
  }
  if (steps.count === 0) {
    const cause =
      percent > 0
        ? `It is sampling ${percent}% of viewers; try again once some have watched.`
        : 'Set RECORD_VIEWERS, for example to 10%, and let some viewers watch.';
    throw new CliError(`The edge has recorded no viewers. ${cause}`, EXIT_FAILED);
  }

  const sessions = sessionsOf(steps, catalogue);
  const sample =
    percent > 0
      ? `This is a sample of ${percent}% of viewers.`
      : 'Recording is now off, and may have been of a sample.';
  return {
    workload: numbered(sessions.toWorkload('Recorded viewers', [...catalogue.entries.values()])),
    percent,
    reading: {
      read: `Read ${several(steps.count, 'recorded mark')}: ${several(sessions.count, 'session')}.`,
      leftOut: [],
      notes: percent < 100 ? [`${sample} The full traffic would have more hits, and a larger bill.`] : [],
    },
  };
}
