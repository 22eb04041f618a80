import { InvalidArgumentError } from 'commander';
import { titleKey } from '../input/header.ts';
import { EVENT_NAMES, type EventName } from '../trace.ts';

/**
 * Beside a trace's own events:
 * - `load`: a player opened the video. It begins a visit, if anything is then played.
 * - `playing`: pictures are moving, whether or not they had stopped.
 * - `seeking`: a seek is under way. Its position may be either end of it.
 * - `position`: only tells where the playhead is, if that. Every unknown name means this.
 * - `ignore`: its position is not to be believed.
 */
export type Meaning = EventName | 'load' | 'playing' | 'seeking' | 'position' | 'ignore';

/** HTML media events, xAPI's verbs, Open edX's names old and new, and Segment's; all without {@link FILLER}. */
const NAMES: Record<Meaning, string> = {
  start: 'start started',
  load: 'load loaded loadstart initialized',
  play: 'play played resume resumed',
  playing: 'playing',
  pause: 'pause paused',
  seeking: 'seeking seekstart seekstarted',
  seek: 'seek seeked seekend seekcompleted positionchanged',
  stop: 'stop stopped end ended terminated exited playbackcompleted',
  position: '',
  ignore: 'emptied abort error durationchange loadedmetadata loadeddata canplay canplaythrough',
};
const MEANINGS = new Map(
  Object.entries(NAMES).flatMap(([meaning, names]) => names.split(' ').map((name) => [name, meaning as Meaning])),
);
/** `edx.video.paused`, `pause_video` and "Video Playback Paused" are all a pause. */
const FILLER = /^(?:edx)?(?:video|media|player)|video$/g;
const WORD_BREAK = /[^a-zA-Z]+|(?<=[a-z])(?=[A-Z])/;
/** An advertisement has a playhead of its own. */
const isOfAdvertisement = (name: string) => name.split(WORD_BREAK).some((word) => /^ads?$/i.test(word));

const CHOICES: readonly Meaning[] = [...EVENT_NAMES, 'load', 'position', 'ignore'];

export type ChosenEvents = ReadonlyMap<string, Meaning>;

/** An xAPI verb is a URL that ends in its name. */
export const shortName = (name: string) => (/^https?:/.test(name) ? name.slice(name.lastIndexOf('/') + 1) : name);

export function meaningOf(name: string, chosen?: ChosenEvents): Meaning {
  const key = titleKey(shortName(name));
  const choice = chosen?.get(key);
  if (choice) return choice;
  if (isOfAdvertisement(shortName(name))) return 'ignore';
  const bare = key.replace(FILLER, '');
  return (bare && (MEANINGS.get(bare) ?? MEANINGS.get(bare.replace(/^playback(?=.)/, '')))) || 'position';
}

/** Reads `--event scrub=seek`. */
export function chooseEvent(text: string, earlier: ChosenEvents = new Map()): ChosenEvents {
  const [, name = '', given] = /^(.+)=([^=]*)$/s.exec(text) ?? [];
  const meaning = CHOICES.find((choice) => choice === given?.trim().toLowerCase());
  if (!meaning)
    throw new InvalidArgumentError(`It must be NAME=MEANING, where MEANING is one of ${CHOICES.join(', ')}.`);
  return new Map([...earlier, [titleKey(shortName(name)), meaning]]);
}
