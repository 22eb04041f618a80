import { roundTime } from '../assemble.ts';
import type { Edit } from './edits.ts';
import { description, type Track } from './movie.ts';
import type { SampleTimes } from './sample-times.ts';

const OPUS_PREROLL_SECONDS = 0.08;
const OPUS_RATE = 48_000;

/** The fields of an audio sample description, which its boxes follow. */
const SOUND_FIELDS_BYTES = 28;

/** An edit that hides more than this is a cut, not an encoder's priming. */
const MAX_PRIMING_SECONDS = 0.25;

/** The HEVC picture type that begins an open group, whose first frames refer to the group before. */
const CLEAN_RANDOM_ACCESS = 21;

/** How much earlier than asked Chromium aims a seek: by the pre-roll of Opus, and by any audio from before 0. */
export function audioSeekDelay(audio: Track | undefined, fragmented: boolean): number {
  if (!audio) return 0;
  const sound = description(audio);
  const dOps = sound?.type === 'Opus' && sound.children(SOUND_FIELDS_BYTES).find(({ type }) => type === 'dOps');
  const { start, mediaTime } = audio.edits[0] as Edit;
  // FFmpeg applies an edit list to a whole file's audio itself, but gives a fragment's priming negative times.
  const primed = fragmented ? mediaTime / audio.timescale - start : 0;
  const priming = Math.min(MAX_PRIMING_SECONDS, Math.max(primed, dOps ? dOps.uint(2, 2) / OPUS_RATE : 0));
  return roundTime(priming + (dOps ? OPUS_PREROLL_SECONDS : 0));
}

/**
 * Gives the seconds past a keyframe at which a seek must aim to land on it. FFmpeg takes the decoder's `delay` off the
 * target and compares the rest with decode times; for the open groups that iPhones record, with show times.
 */
export function seekLateness(track: Track, clock: SampleTimes, delay: number): (sample: number) => number {
  if (hasOpenGroups(track)) return () => (delay + clock.earliness) / track.timescale;
  return (sample) => (delay + clock.decodeTime(sample) - clock.showTime(sample)) / track.timescale;
}

function hasOpenGroups({ stbl }: Track): boolean {
  const sync = stbl.all('sgpd').find((sgpd) => sgpd.fourCC(4) === 'sync' && sgpd.version === 1);
  for (let at = 16; sync && at < sync.length; at++) if ((sync.uint(at, 1) & 0x3f) === CLEAN_RANDOM_ACCESS) return true;
  return false;
}
