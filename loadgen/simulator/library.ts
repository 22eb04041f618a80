import { Layout } from '../../worker/layout/layout.ts';
import { evenIndex } from '../../worker/media/even-index.ts';
import type { MediaIndex } from '../../worker/media/media-index.ts';
import { CliError } from '../options.ts';
import type { CatalogueEntry } from '../trace/trace.ts';
import type { Conditions } from './conditions.ts';

/** Over all videos of different length or bitrate. Their layouts then take about 2 GB. */
const MAX_KEYFRAMES = 20_000_000;
/** Keeps the header of a very thin stream from crowding out its frames. */
const MAX_OPENING_SHARE = 0.05;
const PLAYLIST_BYTES_A_SEGMENT = 30;

interface Shape {
  readonly duration: number;
  readonly size: number;
  layout?: Layout;
}

/** A title as the Ledger imagines it: one file that opens with its playlists, and whose segments are needed whole. */
function titleIndex(duration: number, size: number, interval: number): MediaIndex {
  const openingBytes = Math.round(Math.min((duration / interval) * PLAYLIST_BYTES_A_SEGMENT, size * MAX_OPENING_SHARE));
  const even = evenIndex({ duration, size, interval, openingBytes, format: 'hls' });
  const end = even.offsets.map((_, at) => even.offsets[at + Math.ceil(1 / interval)] ?? size);
  return { ...even, lanes: [{ start: even.offsets, end, limit: size }] };
}

/** A catalogue as files of constant bitrate and whole seconds. Videos of one shape share a layout, made when first played. */
export class Library {
  readonly bytes: number = 0;
  readonly #shapes = new Map<string, Shape>();
  readonly #conditions: Conditions;

  constructor(catalogue: readonly CatalogueEntry[], conditions: Conditions) {
    this.#conditions = conditions;
    const distinct = new Map<string, Shape>();
    let keyframes = 0;
    for (const entry of catalogue) {
      const duration = Math.ceil(entry.duration);
      const size = Math.ceil((duration * entry.bitrate) / 8);
      const key = `${duration} ${size}`;
      const shape = distinct.get(key) ?? { duration, size };
      if (!distinct.has(key)) keyframes += duration / (conditions.titleSegment ?? conditions.keyframeInterval);
      distinct.set(key, shape);
      this.#shapes.set(entry.video, shape);
      this.bytes += size;
    }
    if (keyframes > MAX_KEYFRAMES) {
      throw new CliError(
        `The videos of different length or bitrate have ${Math.round(keyframes)} keyframes, and the limit is ${MAX_KEYFRAMES}. Round their lengths and bitrates, or raise --keyframe-interval.`,
      );
    }
  }

  layoutOf(video: string): Layout {
    const shape = this.#shapes.get(video);
    if (!shape) throw new Error(`The catalogue has no video "${video}".`);
    shape.layout ??= new Layout(this.#indexOf(shape), this.#conditions.segmentSize);
    return shape.layout;
  }

  #indexOf({ duration, size }: Shape): MediaIndex {
    const { keyframeInterval: interval, keyframeBulk, openingRate, titleSegment } = this.#conditions;
    if (titleSegment !== undefined) return titleIndex(duration, size, titleSegment);
    const openingBytes = Math.round(Math.min(duration * openingRate, size * MAX_OPENING_SHARE));
    const even = evenIndex({ duration, size, interval, openingBytes });
    const bulk = Math.round((keyframeBulk * size) / duration);
    const lanes = even.lanes.map((lane) => ({ ...lane, end: lane.end.map((end) => Math.min(size, end + bulk)) }));
    return { ...even, lanes };
  }
}
