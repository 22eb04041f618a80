import type { Extent } from '../../common/extent.ts';
import { assemble, joinLanes, landings, roundTime, thinningStride } from '../assemble.ts';
import { enforceLimit } from '../limits.ts';
import type { Lane, MediaIndex } from '../media-index.ts';
import { Unindexable } from '../unindexable.ts';
import { type Edit, mediaTimeAt } from './edits.ts';
import { alignEdits, type Keyframe, SyncSamples, videoKeyframes } from './keyframes.ts';
import { type Movie, sampleCount, type Track } from './movie.ts';
import { isRawAudio, RAW_AUDIO_PACKET, SamplePlaces } from './sample-places.ts';
import { SampleTimes } from './sample-times.ts';
import { audioSeekDelay, seekLateness } from './seek-delay.ts';

/** A decoder needs the packet before the one it plays, and FFmpeg may aim one earlier still. */
const AUDIO_PREROLL_PACKETS = 2;

/** Of the audio that an edit list hides before the start, FFmpeg reads up to this many seconds. */
const HIDDEN_AUDIO_SECONDS = 1;

const MAX_FRAME_DELAY_SECONDS = 0.25;
const MAX_CHAPTERS = 256;

/** The places where playback can begin, as columns. */
interface Points {
  readonly times: readonly number[];
  readonly seekDelay: number;
  readonly offsets: readonly number[];
  /** The time to which a seek there rewinds the audio: the keyframe's decode time. */
  readonly audioFrom: readonly number[];
  readonly lane: Lane;
}

/** Indexes a file whose `moov` lists every sample. */
export function indexProgressive(movie: Movie, opening: readonly Extent[], size: number): MediaIndex {
  const { main, others, readOnOpening } = movie;
  for (const track of [main, ...others]) requireForwardEdits(track);
  const duration = Math.max(...[main, ...others].map(endTime));
  enforceLimit('seconds of play', duration);
  const audioDelay = audioSeekDelay(main.handler === 'vide' ? others[0] : main, false);
  const points = main.handler === 'vide' ? videoPoints(main, audioDelay, duration) : audioPoints(main, audioDelay);
  return assemble({
    format: 'mp4',
    duration,
    size,
    opening: [...opening, ...readOnOpening.flatMap(firstSamples)],
    times: points.times,
    seekDelay: points.seekDelay,
    offsets: points.offsets,
    lanes: joinLanes([points.lane, ...others.map((track) => audioLane(track, points.audioFrom, points.times))]),
  });
}

function videoPoints(track: Track, audioDelay: number, duration: number): Points {
  const clock = new SampleTimes(track);
  const sync = new SyncSamples(track, clock.count);
  const { origins, delay } = alignEdits(track, clock);
  const exact = videoKeyframes(track, clock, origins);
  const lateness = seekLateness(track, clock, delay);
  // One odd keyframe should not move every landing far, so a seek to it is left to rewind to the one before.
  const frameDelay = exact
    .slice(1)
    .map(({ sample }) => lateness(sample))
    .reduce((most, late) => (late <= MAX_FRAME_DELAY_SECONDS ? Math.max(most, late) : most), 0);
  const seekDelay = roundTime(audioDelay + frameDelay);
  const keyframes = landings(exact, seekDelay, duration);
  const times = keyframes.map(({ time }) => time);
  const sought = keyframes.map(({ sample }) => (lateness(sample) <= frameDelay ? sample : sync.before(sample - 1)));
  const rewound = ({ time: landing, sample }: Keyframe, at: number) => {
    const time = at === 0 ? landing : landing - seekDelay;
    const shown = Math.max(clock.showTime(sample), mediaTimeAt(track.edits, track.timescale, time));
    return time - (shown - clock.decodeTime(sought[at] as number) + clock.earliness) / track.timescale;
  };
  const places = new SamplePlaces(track);
  return {
    times,
    seekDelay,
    offsets: keyframes.map(({ sample }) => places.advanceTo(sample).start),
    audioFrom: keyframes.map(rewound),
    lane: laneOf(track, clock, sought, times),
  };
}

/** Audio can begin at any packet, so it gets a point about every second, and aiming early costs only a few. */
function audioPoints(track: Track, audioDelay: number): Points {
  const clock = new SampleTimes(track);
  const start = (track.edits[0] as Edit).start;
  const seconds = Math.ceil(endTime(track) - start);
  const step = thinningStride(seconds);
  const times = Array.from({ length: Math.ceil(seconds / step) }, (_, at) => roundTime(start + at * step));
  const places = new SamplePlaces(track);
  const offsets = samplesAt(track, clock, times).map((sample) => places.advanceTo(sample).start);
  const audioFrom = times.map((time) => time - audioDelay);
  return { times, seekDelay: 0, offsets, audioFrom, lane: audioLane(track, audioFrom, times) };
}

function audioLane(track: Track, from: readonly number[], times: readonly number[]): Lane {
  const clock = new SampleTimes(track);
  const sync = new SyncSamples(track, clock.count);
  const preroll = AUDIO_PREROLL_PACKETS * (isRawAudio(track) ? RAW_AUDIO_PACKET : 1);
  const begins = (track.edits[0] as Edit).start;
  const rewound = from.map((time, at) =>
    at === 0 || time <= begins ? Math.min(time, begins - HIDDEN_AUDIO_SECONDS) : time,
  );
  const firsts = samplesAt(track, clock, rewound).map((sample) => sync.before(sample - preroll));
  return laneOf(track, clock, firsts, times);
}

/** From each of the samples `firsts` to a second past each of `times`. */
function laneOf(track: Track, clock: SampleTimes, firsts: readonly number[], times: readonly number[]): Lane {
  const starts = new SamplePlaces(track);
  const ends = new SamplePlaces(track);
  const past = times.map((time) => time + 1 + clock.earliness / track.timescale);
  return {
    start: firsts.map((sample) => starts.advanceTo(sample).start),
    end: samplesAt(track, clock, past).map((last, at) => ends.advanceTo(Math.max(last, firsts[at] as number)).end),
    limit: ends.advanceTo(clock.count - 1).end,
  };
}

/** The sample being decoded at each time. Never steps back, which keeps the pass to one walk of the table. */
function samplesAt({ edits, timescale }: Track, clock: SampleTimes, times: readonly number[]): number[] {
  let mediaTime = 0;
  return times.map((time) => {
    mediaTime = Math.max(mediaTime, mediaTimeAt(edits, timescale, time));
    return clock.sampleAt(mediaTime);
  });
}

function endTime(track: Track): number {
  const { start, seconds, mediaTime } = track.edits.at(-1) as Edit;
  if (Number.isFinite(seconds)) return start + seconds;
  const clock = new SampleTimes(track);
  return start + (clock.decodeTime(clock.count) - mediaTime) / track.timescale;
}

/** An index runs through the file once. Edits may overlap by the rounding in their lengths, but no more. */
function requireForwardEdits({ edits, timescale }: Track): void {
  let reached = 0;
  for (const { mediaTime, seconds } of edits) {
    if (mediaTime < reached) throw new Unindexable('An edit list repeats or reorders the media.');
    reached = mediaTime + Math.max(0, seconds - 0.1) * timescale;
  }
}

function firstSamples(track: Track): Extent[] {
  const places = new SamplePlaces(track);
  const length = Math.min(sampleCount(track), track.handler === 'tmcd' ? 1 : MAX_CHAPTERS);
  return Array.from({ length }, (_, sample) => places.advanceTo(sample));
}
