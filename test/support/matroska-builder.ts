import { ID } from '../../worker/media/matroska/segment.ts';
import { uint } from './mp4-builder.ts';

/** A number stands for an unsigned integer. Sizes take eight bytes, so that lengths do not depend on values. */
export function element(id, ...parts) {
  const body = Buffer.concat(parts.flat().map((part) => (typeof part === 'number' ? uint(8, part) : part)));
  return Buffer.concat([Buffer.from(id.toString(16), 'hex'), uint(1, 1), uint(7, body.length), body]);
}

export const seekHead = (...entries) =>
  element(
    ID.seekHead,
    entries.map(([id, position]) => element(ID.seek, element(ID.seekId, id), element(ID.seekPosition, position))),
  );

export function info(ticks, nanosecondsATick = 1_000_000) {
  const duration = Buffer.alloc(4);
  duration.writeFloatBE(ticks);
  return element(ID.info, element(ID.timestampScale, nanosecondsATick), element(ID.duration, duration));
}

/** Audio as track 1 and video as track 2. */
export const tracks = element(
  ID.tracks,
  [2, 1].map((type, at) => element(ID.trackEntry, element(ID.trackNumber, at + 1), element(ID.trackType, type))),
);

export const cue = (time, cluster, { track = 2, within } = {}) =>
  element(
    ID.cuePoint,
    element(ID.cueTime, time),
    element(
      ID.cueTrackPositions,
      element(ID.cueTrack, track),
      element(ID.cueClusterPosition, cluster),
      within === undefined ? [] : element(ID.cueRelativePosition, within),
    ),
  );

const EBML_HEADER = element(0x1a45dfa3);

/** Where positions within the Segment count from. */
export const BASE = EBML_HEADER.length + 12;

/** A file whose Segment holds each `[position, element]`, with Void elements between them. */
export function webm(...placed) {
  let end = 0;
  const parts = placed.flatMap(([position, bytes]) => {
    const gap = position - end;
    end = position + bytes.length;
    return gap > 0 ? [element(0xec, Buffer.alloc(gap - 9)), bytes] : [bytes];
  });
  return Buffer.concat([EBML_HEADER, element(ID.segment, parts)]);
}

/** Clusters from position 1000 up to `CUES_AT`, then the Cues, found through a SeekHead. */
export const CUES_AT = 200_000;
export const cuesLast = (cues, head = info(6000)) =>
  webm(
    [0, Buffer.concat([seekHead([ID.cues, CUES_AT]), head, tracks])],
    [1000, element(ID.cluster)],
    [CUES_AT, element(ID.cues, cues)],
  );
