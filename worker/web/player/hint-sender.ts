import { type HintReply, Hints } from '../../layout/hints.ts';
import type { SeekMap } from '../../layout/jump.ts';
import { askEdge, nowSeconds } from './ask-edge.ts';

/** The `detail` of a `snapseekhint` event: a seek to any time from `from` to `until` seconds is now exact and quick. */
export interface Hinted {
  readonly from: number;
  readonly until: number;
}

/** After a refusal or a failure, no hint is sent for this long. */
const REST_SECONDS = 10;

const savesData = () => !!(navigator as { connection?: { saveData?: boolean } }).connection?.saveData;

/** Sends the hints for one source, as far as the shared rules allow. */
export class HintSender {
  readonly hints = new Hints();
  private readonly url: string;
  private readonly onNear: (hinted: Hinted) => void;
  private readonly pending = new Set<Promise<void>>();
  private restsUntil = 0;

  constructor(url: string, onNear: (hinted: Hinted) => void) {
    this.url = url;
    this.onNear = onNear;
  }

  /** Settles once the edge has answered this hint, or the earlier one that made it needless. */
  async send(map: SeekMap, time: number): Promise<void> {
    if (!savesData() && nowSeconds() >= this.restsUntil && this.hints.ask(map, time)) {
      const request = this.request(time).finally(() => this.pending.delete(request));
      this.pending.add(request);
      await request;
    } else if (!this.hints.covers(time)) {
      await Promise.all(this.pending);
    }
  }

  private async request(time: number): Promise<void> {
    const reply = await askEdge<HintReply>(`${this.url}&t=${time.toFixed(3)}`);
    this.hints.answer(time, reply);
    if (!reply) this.restsUntil = nowSeconds() + REST_SECONDS;
    else if (reply.near) this.onNear({ from: reply.from, until: reply.until });
  }
}
