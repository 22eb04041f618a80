import { seekBenchmark } from '../../browser/seek-benchmark.ts';

export default seekBenchmark({
  name: 'HLS in hls.js',
  clip: { format: 'hls-ts' },
  limit: { ratio: 1 / 2, text: 'half' },
});
