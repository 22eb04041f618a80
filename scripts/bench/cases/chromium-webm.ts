import { seekBenchmark } from '../../browser/seek-benchmark.ts';

export default seekBenchmark({ name: 'WebM', clip: { format: 'webm-vp9' }, limit: { ratio: 1 / 2, text: 'half' } });
