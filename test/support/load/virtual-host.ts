import type { Session } from '../../../loadgen/trace/trace.ts';
import type { Host, Reply, Request, ViewerSettings } from '../../../loadgen/viewer/host.ts';
import type { MetricName, Sample } from '../../../loadgen/viewer/metrics.ts';
import type { Video } from '../../../loadgen/viewer/video.ts';
import { watch } from '../../../loadgen/viewer/viewer.ts';

/** How the imagined server answers: after how long, and where it departs from a plain correct reply. */
export type Answer = Partial<Reply> & { seconds: number; json?: unknown };

export interface Scene extends Partial<ViewerSettings> {
  video: Video;
  actions: Session['actions'];
  answer(request: Request): Answer;
}

function replyTo({ range, original }: Request, { json, headers, ...answer }: Answer): Reply {
  const wanted = original?.range;
  return {
    status: range ? 206 : 200,
    bytes: wanted ? wanted.end - wanted.start : 1000,
    text: JSON.stringify(json),
    headers: { ...(range && { 'content-range': `bytes ${range.start}-${range.end - 1}/*` }), ...headers },
    ...answer,
  };
}

/** Runs the viewer model on a clock that jumps from timer to timer, so that every figure is exact. */
export async function playScene({ video, actions, answer, ...given }: Scene) {
  const timers = new Set<{ at: number; call(): void }>();
  const samples: Sample[] = [];
  const requests: (Request & { at: number })[] = [];
  let now = 0;
  const host: Host = {
    now: () => now,
    after(seconds, call) {
      const timer = { at: now + seconds, call };
      timers.add(timer);
      return () => timers.delete(timer);
    },
    openLine: () => ({
      abandon() {},
      send(request) {
        requests.push({ ...request, at: now });
        const answered = answer(request);
        return new Promise((resolve) => host.after(answered.seconds, () => resolve(replyTo(request, answered))));
      },
    }),
    record: (sample) => samples.push(sample),
  };
  const settings = {
    base: '',
    runId: 'run',
    headers: {},
    snap: false,
    hints: 'none',
    speed: 1,
    buffer: 30,
    warmUpUntil: 0,
    ...given,
  };
  let done = false;
  const watching = watch(host, settings, { id: '1', video: video.path, startsAt: 0, actions }, video, 1).finally(() => {
    done = true;
  });
  for (await new Promise(setImmediate); !done; await new Promise(setImmediate)) {
    const [next] = [...timers].sort((a, b) => a.at - b.at);
    if (!next) throw new Error('The viewer waits for something that will never come.');
    timers.delete(next);
    now = Math.max(now, next.at);
    next.call();
  }
  await watching;
  const values = (name: MetricName) =>
    samples.filter(({ metric, measured }) => metric === name && measured).map(({ value }) => Number(value.toFixed(3)));
  const total = (name: MetricName) => values(name).reduce((sum, value) => sum + value, 0);
  return { samples, requests, values, total, seconds: now, timersLeft: timers.size };
}
