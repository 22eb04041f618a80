import type { HintReply } from '../../worker/layout/hints.ts';
import type { Client, Form } from './client.ts';
import { RESUME_SECONDS } from './stretch.ts';

/** An edge from before there were hints. */
const NO_SUCH_ROUTE = 404;
const PAST_ALLOWANCE = 429;
/** After a refusal or a failure, the helper sends no hint for this long. */
const REST_SECONDS = 10;

const HINT: Form<HintReply> = {
  name: 'JSON that says what is near',
  fits: (body) => body.near === false || (body.near === true && body.from <= body.until),
};

interface SentHint {
  readonly at: number;
  /** How many seeks had landed before it was sent. */
  readonly landings: number;
  reply?: HintReply | undefined;
}

/** Sends one viewer's hints, and accounts for what they brought. */
export class HintFeed {
  readonly #client: Client;
  readonly #path: string;
  readonly #sent: SentHint[] = [];
  readonly #landings: number[] = [];
  #restsUntil = 0;

  constructor(client: Client, videoPath: string) {
    this.#client = client;
    this.#path = client.route('hint', videoPath);
  }

  isResting(at: number): boolean {
    return at < this.#restsUntil;
  }

  /** Resolves with the edge's reply, or with none if the hint was refused or failed. */
  async send(time: number, at: number): Promise<HintReply | undefined> {
    const hint: SentHint = { at, landings: this.#landings.length };
    this.#sent.push(hint);
    const path = `${this.#path}&t=${Number(time.toFixed(3))}`;
    const call = { kind: 'hint', path, allow: [NO_SUCH_ROUTE, PAST_ALLOWANCE] } as const;
    const { body } = await this.#client.ask(this.#client.host.openLine(), call, HINT);
    if (!body) this.#restsUntil = at + REST_SECONDS;
    this.#client.record('confirmed_hints', body?.near === true, at);
    hint.reply = body;
    return body;
  }

  landed(time: number): void {
    this.#landings.push(time);
  }

  /** The edge names a span of time and no bytes, so they are reckoned at the video's mean bitrate. */
  account(bytesPerSecond: number): void {
    for (const { at, landings, reply } of this.#sent) {
      if (!reply?.near) continue;
      const bytes = Math.round((reply.until - reply.from + RESUME_SECONDS) * bytesPerSecond);
      const used = this.#landings.slice(landings).some((time) => reply.from <= time && time <= reply.until);
      this.#client.record('hint_bytes', bytes, at);
      if (!used) this.#client.record('unused_hint_bytes', bytes, at);
    }
  }
}
