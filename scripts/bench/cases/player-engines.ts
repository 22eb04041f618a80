import {
  CLIP_SECONDS,
  countWaits,
  type Packaging,
  SILENCE_SECONDS,
  SNAPPED_SEEKS,
  TRIES,
} from '../../browser/matrix.ts';
import { BUDGET_SHARE } from '../../browser/warm-clip.ts';
import type { Benchmark } from '../benchmark.ts';

const packagings: Packaging[] = ['MP4', 'HLS in 6 s MPEG-TS', 'HLS in 2 s fMP4 with separate audio', 'DASH in 4 s'];

export default {
  title: 'Snapped seeks that wait for the origin, by engine',
  method: `For each figure a ${CLIP_SECONDS / 60}-minute clip, encoded with x264's defaults, is warmed on a new edge of
    one location under the standard model, with a budget of ${(BUDGET_SHARE * 100).toFixed(0)}%. A page plays it by a
    recipe of [player.md](player.md), with hls.js or dash.js where it needs one, and no HTTP cache. It seeks to seeded
    random targets until ${SNAPPED_SEEKS} have been snapped. During each seek the origin answers no new request, and a
    seek that has not played on after ${SILENCE_SECONDS} s counts as waiting for it. WebKit is WebKitGTK, not Safari.
    A count in which the browser freezes is begun anew, up to ${TRIES} tries in all, and the figure says so.`,
  run: () =>
    countWaits([
      { name: 'Chromium', engine: 'Chromium', packagings },
      {
        name: 'Chromium, by clicks on its own controls',
        engine: 'Chromium',
        packagings: ['MP4', 'WebM'],
        clicks: true,
      },
      { name: 'Firefox', engine: 'Firefox', packagings },
      { name: 'WebKit', engine: 'WebKit', packagings },
    ]),
} satisfies Benchmark;
