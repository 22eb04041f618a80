import type { Host } from './host.ts';

/**
 * One viewer's time, in seconds since arriving. It runs at the true rate while anything is being fetched, and skips
 * ahead only when nothing is. So a speed-up shortens the idle time alone, and waits and stalls keep their length.
 */
export class ViewerClock {
  readonly #host: Pick<Host, 'now' | 'after'>;
  readonly #speed: number;
  /** The host's time at which the viewer was due to arrive. */
  readonly #arrival: number;
  /** The host's time less the viewer's. */
  #offset: number;
  #busy = 0;
  #onIdle: (() => void) | undefined;

  constructor(host: Pick<Host, 'now' | 'after'>, arrival: number, speed: number) {
    this.#host = host;
    this.#arrival = arrival;
    this.#speed = speed;
    this.#offset = host.now();
  }

  now(): number {
    return this.#host.now() - this.#offset;
  }

  /** Keeps the true rate until `work` ends. */
  async during<T>(work: Promise<T>): Promise<T> {
    this.#busy++;
    try {
      return await work;
    } finally {
      if (--this.#busy === 0) this.#onIdle?.();
    }
  }

  /** Resolves at the viewer's `time`, with how late the host's timer was; undefined if no timer ran out. */
  async until(time: number): Promise<number | undefined> {
    let late: number | undefined;
    while (late === undefined && this.now() < time) {
      const unhurried = time + this.#offset;
      const due = this.#busy > 0 ? unhurried : Math.min(unhurried, this.#arrival + time / this.#speed);
      if (due <= this.#host.now()) break;
      if (await this.#sleep(due - this.#host.now())) late = Math.max(0, this.#host.now() - due);
    }
    if (this.#busy === 0) this.#offset = Math.min(this.#offset, this.#host.now() - time);
    return late;
  }

  /** Resolves once nothing is being fetched. */
  async idle(): Promise<void> {
    while (this.#busy > 0) {
      await new Promise<void>((resolve) => {
        this.#onIdle = resolve;
      });
    }
  }

  /** False if the last fetch ended first. */
  #sleep(seconds: number): Promise<boolean> {
    return new Promise((resolve) => {
      const cancel = this.#host.after(seconds, () => resolve(true));
      this.#onIdle = () => {
        cancel();
        resolve(false);
      };
    });
  }
}
