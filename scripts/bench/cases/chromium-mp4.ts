import { seekBenchmark } from '../../browser/seek-benchmark.ts';

export default seekBenchmark({ name: 'MP4', clip: { format: 'mp4' }, limit: { ratio: 1 / 3, text: 'a third' } });
