import { counted, LIMITS } from '../input/limits.ts';
import { nameKey } from '../input/names.ts';
import { Problem, quoted } from '../input/problem.ts';
import { several } from '../reading.ts';
import { type CatalogueEntry, DEFAULT_BITRATE, type Session, toMillisecond } from '../trace.ts';
import type { PlayerEvent } from './player-event.ts';

/** The videos of a trace: those of a catalogue, or else those that its events name. */
export class TraceVideos {
  readonly #listed: readonly CatalogueEntry[] | undefined;
  readonly #listing: string;
  /** By {@link nameKey}. */
  readonly #videos: Map<string, { readonly video: string; duration: number | undefined }>;

  /** `listing` is what messages call the catalogue. */
  constructor(listed: readonly CatalogueEntry[] | undefined, listing: string) {
    this.#listed = listed;
    this.#listing = listing;
    this.#videos = new Map(listed?.map(({ video, duration }) => [nameKey(video), { video, duration }]));
  }

  /** Gives the one spelling of the event's video. */
  note({ video, duration }: PlayerEvent): string {
    const key = nameKey(video);
    const known = this.#videos.get(key) ?? { video, duration };
    if (!this.#videos.has(key)) {
      if (this.#listed) throw new Problem(`the video ${quoted(video)} is not in ${this.#listing}.`);
      if (this.#videos.size >= LIMITS.videos) throw new Problem(`the limit is ${counted(LIMITS.videos)} videos.`);
      this.#videos.set(key, known);
    }
    if (duration && !this.#listed) known.duration = toMillisecond(Math.max(duration, known.duration ?? 1));
    return known.video;
  }

  durationOf(video: string): number | undefined {
    return this.#videos.get(nameKey(video))?.duration;
  }

  /** A video of unknown length ends just after the furthest point that anyone reached. */
  catalogue(sessions: Iterable<Session>): { entries: readonly CatalogueEntry[]; inferred: boolean; notes: string[] } {
    if (this.#listed) return { entries: this.#listed, inferred: false, notes: [] };
    const lengths = new Map<string, number>();
    for (const { video, actions } of sessions) {
      const reached = actions.reduce((most, { from = 0, to = 0 }) => Math.max(most, from, to), 0);
      const least = Math.min(LIMITS.videoSeconds, Math.ceil(reached) + 1);
      lengths.set(video, this.durationOf(video) ?? Math.max(lengths.get(video) ?? 0, least));
    }
    const unknown = [...lengths.keys()].filter((video) => this.durationOf(video) === undefined).length;
    const ends = unknown > 0 ? `, and ${several(unknown, 'video')} to end at the furthest point reached` : '';
    return {
      entries: [...lengths].map(([video, duration]) => ({ video, duration, bitrate: DEFAULT_BITRATE })),
      inferred: unknown > 0,
      notes: [
        `Every bitrate is taken to be ${DEFAULT_BITRATE / 1e6} Mbit/s${ends}. --videos FILE gives the true figures.`,
      ],
    };
  }
}
