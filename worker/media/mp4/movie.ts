import { enforceLimit } from '../limits.ts';
import { Unindexable } from '../unindexable.ts';
import type { Box } from './boxes.ts';
import { type Edit, readEdits } from './edits.ts';

/** A viewer hears one at a time, and each may add a lane to the index. */
const MAX_AUDIO_TRACKS = 8;

export interface Track {
  readonly id: number;
  /** `vide`, `soun`, `text`, `tmcd` and so on. */
  readonly handler: string;
  readonly enabled: boolean;
  /** Ticks a second. */
  readonly timescale: number;
  readonly edits: readonly Edit[];
  readonly stbl: Box;
  /** The defaults for its samples in fragments. */
  readonly trex: Box | undefined;
}

/** A file's tracks by what a player does with them. Subtitles and other data are not needed to resume playing. */
export interface Movie {
  /** The track whose keyframes a seek lands on: the video, or failing that the audio. */
  readonly main: Track;
  /** The audio tracks that play along with it. */
  readonly others: readonly Track[];
  /** Chapter titles and timecodes, whose samples are read when the file is opened. */
  readonly readOnOpening: readonly Track[];
}

export function readMovie(moov: Box, fragmented: boolean): Movie {
  if (moov.find('cmov')) throw new Unindexable('The moov box is compressed.');
  const traks = moov.all('trak');
  enforceLimit('tracks', traks.length);
  const movieTimescale = fieldAfterDates(moov.get('mvhd'));
  const trexs = moov.find('mvex')?.all('trex') ?? [];
  const tracks = traks.map((trak) => readTrack(trak, movieTimescale, trexs));
  const chapters = traks.flatMap(chapterTrackIds);

  const playable = (handler: string, leastSamples: number) =>
    tracks
      .filter((track) => track.handler === handler && !chapters.includes(track.id))
      .filter((track) => fragmented || sampleCount(track) >= leastSamples)
      .sort((a, b) => Number(b.enabled) - Number(a.enabled));
  const audio = playable('soun', 1).slice(0, MAX_AUDIO_TRACKS);
  // Beside other tracks, a video track of one frame is cover art.
  const main = playable('vide', 2)[0] ?? audio[0] ?? playable('vide', 1)[0];
  if (!main) throw new Unindexable('The file has no audio or video track.');
  const others = audio.filter((track) => track !== main);
  if ([main, ...others].some(({ timescale }) => timescale === 0)) throw new Unindexable('A track has no timescale.');
  const readOnOpening = tracks.filter(
    ({ id, handler }) => handler === 'tmcd' || (handler !== 'vide' && chapters.includes(id)),
  );
  return { main, others, readOnOpening };
}

export function sampleCount({ stbl }: Track): number {
  return stbl.get('stsz', 'stz2').uint(8);
}

/** The track's first sample description, whose type names the codec. */
export function description({ stbl }: Track): Box | undefined {
  return stbl.get('stsd').children(8)[0];
}

function readTrack(trak: Box, movieTimescale: number, trexs: readonly Box[]): Track {
  const tkhd = trak.get('tkhd');
  const id = fieldAfterDates(tkhd);
  const mdia = trak.get('mdia');
  const timescale = fieldAfterDates(mdia.get('mdhd'));
  return {
    id,
    handler: mdia.get('hdlr').fourCC(8),
    enabled: (tkhd.flags & 1) === 1,
    timescale,
    edits: readEdits(trak.find('edts')?.find('elst'), movieTimescale),
    stbl: mdia.get('minf').get('stbl'),
    trex: trexs.find((trex) => trex.uint(4) === id),
  };
}

/** The timescale of `mvhd` and `mdhd`, and the track id of `tkhd`. */
function fieldAfterDates(box: Box): number {
  return box.uint(4 + 2 * box.wordBytes);
}

function chapterTrackIds(trak: Box): number[] {
  const chap = trak.find('tref')?.find('chap');
  if (!chap) return [];
  enforceLimit('tracks', chap.length / 4);
  return Array.from({ length: chap.length >>> 2 }, (_, at) => chap.uint(at * 4));
}
