import { EventEmitter, once } from 'node:events';
import type { IncomingMessage, ServerResponse } from 'node:http';
import { json } from 'node:stream/consumers';
import { startOrigin } from '../../cli/origin/server.ts';

const PATIENCE_MS = 90_000;

/** Runs in the page: reports the last order's outcome, and gets the next order as the reply. */
async function obey(url: string): Promise<void> {
  for (let outcome = {}; ; ) {
    const order = await (await fetch(url, { method: 'POST', body: JSON.stringify(outcome) })).text();
    if (order.startsWith('http')) return location.assign(order);
    try {
      outcome = { value: await new Function(`return ${order}`)() };
    } catch (error) {
      outcome = { error: String(error) };
    }
  }
}

/** A page of the test site obeys the control whose URL is in its fragment. */
export const OBEDIENCE = `<script>if (location.hash) addEventListener('load', () => setTimeout(${obey}, 0, location.hash.slice(1)));</script>`;

/**
 * Drives one page of a browser that has no driver. Playwright runs only its own builds of Firefox and WebKit, which
 * would have to be downloaded. The server is also the browser's proxy, and refuses all that is not for loopback.
 */
export async function startRemoteControl() {
  const reports = new EventEmitter();
  let waiting: ServerResponse | undefined;
  async function intercept(request: IncomingMessage, response: ServerResponse): Promise<boolean> {
    if (request.url !== '/next') return false;
    const outcome = await json(request);
    waiting = response;
    reports.emit('outcome', outcome);
    return true;
  }
  const server = await startOrigin({ intercept });

  /** Sends the page an expression or a URL. With neither, it waits for the first page. */
  async function order(text?: string) {
    const reported = once(reports, 'outcome', { signal: AbortSignal.timeout(PATIENCE_MS) });
    waiting?.end(text);
    const [{ value, error }] = await reported;
    if (error) throw new Error(`In the page: ${error}`);
    return value;
  }
  return { url: server.url, controlled: (page: string) => `${page}#${server.url}/next`, order, close: server.close };
}
