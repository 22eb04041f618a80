import { countWaits, type Packaging } from '../../browser/matrix.ts';
import type { Benchmark } from '../benchmark.ts';

const LIBRARIES = ['video.js', 'Plyr', 'Shaka', 'Vidstack', 'media-chrome'] as const;
const packagings: Packaging[] = ['MP4', 'HLS in 6 s MPEG-TS', 'DASH in 4 s'];

export default {
  title: 'Snapped seeks that wait for the origin, by library',
  method: 'These are counted in Chromium, in the same way as those by engine.',
  run: () => countWaits(LIBRARIES.map((library) => ({ name: library, engine: 'Chromium', library, packagings }))),
} satisfies Benchmark;
