import { roundTime } from '../assemble.ts';
import type { Edit } from './edits.ts';
import { description, type Track } from './movie.ts';

const OPUS_PREROLL_SECONDS = 0.08;
const OPUS_RATE = 48_000;

/** The fields of an audio sample description, which its boxes follow. */
const SOUND_FIELDS_BYTES = 28;

/** An edit that hides more than this is a cut, not an encoder's priming. */
const MAX_PRIMING_SECONDS = 0.25;

/** How much earlier than asked Chromium aims a seek: by the pre-roll of Opus, and by any audio from before 0. */
export function seekDelayOf(audio: Track | undefined, fragmented: boolean): number {
  if (!audio) return 0;
  const sound = description(audio);
  const dOps = sound?.type === 'Opus' && sound.children(SOUND_FIELDS_BYTES).find(({ type }) => type === 'dOps');
  const { start, mediaTime } = audio.edits[0] as Edit;
  // FFmpeg applies an edit list to a whole file's audio itself, but gives a fragment's priming negative times.
  const primed = fragmented ? mediaTime / audio.timescale - start : 0;
  const priming = Math.min(MAX_PRIMING_SECONDS, Math.max(primed, dOps ? dOps.uint(2, 2) / OPUS_RATE : 0));
  return roundTime(priming + (dOps ? OPUS_PREROLL_SECONDS : 0));
}
