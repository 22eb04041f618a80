import { once } from 'node:events';
import { type Host, rootFor } from '../viewer/host.ts';
import type { Video } from '../viewer/video.ts';
import { watch } from '../viewer/viewer.ts';
import type { Engine } from './engine.ts';
import { openDispatcher } from './exchange.ts';
import { HttpLine } from './line.ts';
import type { Plan } from './plan.ts';
import { Verifier } from './verifier.ts';

/** How often the event loop's own lateness is sampled, in seconds. */
const HEARTBEAT = 0.05;
/** A longer delay overflows a timer. */
const LONGEST_TIMER = 2_000_000;

/** Timers that can all be dropped at once, which leaves every sleeping viewer asleep. */
class Timers {
  readonly #pending = new Set<NodeJS.Timeout>();
  #stopped = false;

  after(seconds: number, call: () => void): () => void {
    if (this.#stopped) return () => {};
    let cancel = () => {
      clearTimeout(timer);
      this.#pending.delete(timer);
    };
    const timer = setTimeout(() => {
      this.#pending.delete(timer);
      if (seconds > LONGEST_TIMER) cancel = this.after(seconds - LONGEST_TIMER, call);
      else call();
    }, Math.min(seconds, LONGEST_TIMER) * 1000);
    this.#pending.add(timer);
    return () => cancel();
  }

  stop(): void {
    this.#stopped = true;
    for (const timer of this.#pending) clearTimeout(timer);
  }
}

/** What the viewers of all locations share. */
type RunHost = Omit<Host, 'openLine'>;

/** A sped-up viewer may never sleep, and so never notice that the process is overloaded. */
function keepPulse(host: RunHost): void {
  const due = host.now() + HEARTBEAT;
  host.after(HEARTBEAT, () => {
    host.record({ metric: 'generator_lag', value: Math.max(0, host.now() - due) * 1000, measured: true });
    keepPulse(host);
  });
}

/** Open-loop: each viewer arrives at its own time, however the earlier ones are faring. */
async function admitViewers(host: RunHost, plan: Plan, lineTo: (root: string) => HttpLine): Promise<void> {
  const { sessions, settings, videos, roots } = plan;
  const present = new Set<Promise<unknown>>();
  let number = 0;
  for (const session of sessions) {
    const early = session.startsAt / settings.speed - host.now();
    if (early > 0) await new Promise<void>((resolve) => host.after(early, resolve));
    const root = rootFor(roots, ++number);
    const located: Host = { ...host, openLine: () => lineTo(root) };
    const visit = watch(located, settings, session, videos.get(session.video) as Video, number);
    present.add(visit);
    visit.then(() => present.delete(visit));
  }
  await Promise.all(present);
}

export const runEmbedded: Engine = async (plan, { recorder, signal, viewersDone }) => {
  const dispatcher = openDispatcher(plan.timeout);
  const verifier = plan.verify === undefined ? undefined : new Verifier();
  const timers = new Timers();
  const interrupted = signal.aborted ? Promise.resolve() : once(signal, 'abort');
  const began = performance.now();
  const host: RunHost = {
    now: () => (performance.now() - began) / 1000,
    after: (seconds, call) => timers.after(seconds, call),
    record: (sample) => signal.aborted || recorder.add(sample, host.now()),
  };
  const lineTo = (root: string) =>
    new HttpLine(dispatcher, { root, ranges: plan.ranges, timeout: plan.timeout }, verifier);
  try {
    keepPulse(host);
    await Promise.race([admitViewers(host, plan, lineTo), interrupted]);
    timers.stop();
    viewersDone(host.now());
    if (plan.verify === undefined || signal.aborted) return;
    const origin = { url: plan.verify, headers: plan.settings.headers };
    const compared = verifier?.compare(dispatcher, origin, (sample) => signal.aborted || recorder.add(sample));
    await Promise.race([compared, interrupted]);
  } finally {
    timers.stop();
    await dispatcher.destroy();
  }
};
