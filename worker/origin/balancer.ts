/** What is known of one origin. Times are in milliseconds. */
interface Health {
  /** A moving mean of the time to the first byte. */
  delay?: number;
  /** As last reported by the origin; lower is better. */
  load?: number | undefined;
  inFlight: number;
  askedAt: number;
  failures: number;
  timeouts: number;
  asideUntil: number;
}

/** An origin not asked for this long is asked again, since its figures may no longer hold. */
const REMEASURE_AFTER = 10_000;
const FIRST_PAUSE = 1000;
const LONGEST_PAUSE = 30_000;
/** After this many timeouts in a row, requests fail at once until the pause ends, rather than each waiting. */
const TIMEOUTS_TO_GIVE_UP = 3;
const NEW_SAMPLE_WEIGHT = 0.2;
/** Keeps reports of zero comparable, and lets work in flight count between two reports. */
const LEAST_LOAD = 0.01;
const LOAD_PER_REQUEST = 0.05;

/** Chooses between mirrors: by the load that they report, else by their delay and the work in flight. */
export class Balancer {
  readonly #health: Map<string, Health>;

  constructor(origins: readonly string[]) {
    const unknown = (): Health => ({ inFlight: 0, askedAt: 0, failures: 0, timeouts: 0, asideUntil: 0 });
    this.#health = new Map(origins.map((origin) => [origin, unknown()]));
  }

  /** Best first. Those set aside come last, and those that keep timing out are left out. */
  ranked(now: number): string[] {
    const usable = [...this.#health].filter(
      ([, health]) => health.timeouts < TIMEOUTS_TO_GIVE_UP || now >= health.asideUntil,
    );
    const aside = (health: Health) => now < health.asideUntil;
    const byLoad = usable.every(([, health]) => aside(health) || health.load !== undefined);
    const cost = (health: Health) => {
      if (now - health.askedAt > REMEASURE_AFTER) return 0;
      if (byLoad) return ((health.load ?? 0) + LEAST_LOAD) * (1 + LOAD_PER_REQUEST * health.inFlight);
      return ((health.delay ?? FIRST_PAUSE) + 1) * (1 + health.inFlight);
    };
    return usable.sort(([, a], [, b]) => +aside(a) - +aside(b) || cost(a) - cost(b)).map(([origin]) => origin);
  }

  /** The delay of the quickest origin, once one has answered. */
  get delay(): number | undefined {
    const delays = [...this.#health.values()].flatMap(({ delay }) => delay ?? []);
    return delays.length > 0 ? Math.min(...delays) : undefined;
  }

  began(origin: string, now: number): void {
    const health = this.#of(origin);
    health.inFlight++;
    health.askedAt = now;
    // One request finds out whether a failed origin is back; the others need not wait with it.
    if (health.failures > 0) health.asideUntil = Math.max(health.asideUntil, now + FIRST_PAUSE);
  }

  answered(origin: string, delay: number, load: number | undefined): void {
    const health = this.#of(origin);
    health.delay = (health.delay ?? delay) * (1 - NEW_SAMPLE_WEIGHT) + delay * NEW_SAMPLE_WEIGHT;
    health.load = load;
    health.failures = health.timeouts = health.asideUntil = 0;
  }

  failed(origin: string, now: number, timedOut: boolean): void {
    const health = this.#of(origin);
    const onlyOne = this.#health.size === 1;
    health.asideUntil = now + (onlyOne ? FIRST_PAUSE : Math.min(LONGEST_PAUSE, FIRST_PAUSE * 2 ** health.failures));
    health.failures++;
    health.timeouts = timedOut ? health.timeouts + 1 : 0;
  }

  ended(origin: string): void {
    this.#of(origin).inFlight--;
  }

  #of(origin: string): Health {
    return this.#health.get(origin) as Health;
  }
}
