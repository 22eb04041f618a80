import { sleep } from '../../worker/common/timing.ts';
import { KiB } from '../../worker/common/units.ts';
import { Backoff, busyOf } from '../../worker/origin/rate-limit.ts';

/** A reply with only the start of its body, so that a server which ignores Range does not send a whole film. */
export interface Sample {
  readonly status: number;
  readonly headers: Headers;
  readonly body: Buffer;
  /** Until the headers came. */
  readonly milliseconds: number;
}

/** The URL under test, after its redirects. */
export interface Probe {
  readonly url: URL;
  readonly headers: Record<string, string>;
  readonly redirects: number;
  /** The reply to a request for the first `FIRST_BYTES`. */
  readonly first: Sample;
  /** The same before any redirect. */
  readonly firstHop: Sample;
  ask(headers: Record<string, string>, method?: string): Promise<Sample>;
}

export const FIRST_BYTES = KiB;
export const TWO_BYTES = { range: 'bytes=0-1' };
const MAX_BODY_BYTES = 64 * KiB;
const MAX_REDIRECTS = 5;
export const TIMEOUT_MS = 30_000;

async function sampleOnce(url: URL, headers: Record<string, string>, method: string): Promise<Sample> {
  const began = performance.now();
  const reply = await fetch(url, {
    method,
    headers: { 'accept-encoding': 'identity', ...headers },
    redirect: 'manual',
    signal: AbortSignal.timeout(TIMEOUT_MS),
  });
  const milliseconds = performance.now() - began;
  let body = Buffer.alloc(0);
  try {
    for await (const chunk of reply.body ?? []) {
      body = Buffer.concat([body, chunk]);
      if (body.length >= MAX_BODY_BYTES) break;
    }
  } catch {
    // A body that is cut short, or cannot be decoded, shows in the checks.
  }
  return { status: reply.status, headers: reply.headers, body, milliseconds };
}

/** Waits for a server that limits our rate, as the Worker does. */
export async function sample(url: URL, headers: Record<string, string>, method = 'GET'): Promise<Sample> {
  const backoff = new Backoff(TIMEOUT_MS, true);
  for (;;) {
    const reply = await sampleOnce(url, headers, method);
    const busy = busyOf(reply);
    const pause = busy && backoff.next(busy);
    if (pause === undefined) return reply;
    await sleep(pause);
  }
}

/** The given headers may be secrets, so they do not follow a redirect to another host. */
export async function openProbe(url: URL, headers: Record<string, string>, redirects = 0): Promise<Probe> {
  const first = await sample(url, { ...headers, range: `bytes=0-${FIRST_BYTES - 1}` });
  const location = first.status >= 300 && first.status < 400 && first.headers.get('location');
  const next = location ? URL.parse(location, url) : null;
  if (next && redirects < MAX_REDIRECTS) {
    return { ...(await openProbe(next, next.origin === url.origin ? headers : {}, redirects + 1)), firstHop: first };
  }
  return {
    url,
    headers,
    redirects,
    first,
    firstHop: first,
    ask: (more, method) => sample(url, { ...headers, ...more }, method),
  };
}

export function isPlaylist({ first }: Probe): boolean {
  return /^\s*#EXTM3U|<(\w+:)?MPD\b/.test(first.body.toString());
}
