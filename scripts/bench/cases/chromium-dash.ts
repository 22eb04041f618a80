import { seekBenchmark } from '../../browser/seek-benchmark.ts';

export default seekBenchmark({
  name: 'DASH in dash.js',
  clip: { format: 'dash' },
  limit: { ratio: 1 / 2, text: 'half' },
});
