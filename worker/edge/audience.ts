import { Lru, weightOf } from '../common/lru.ts';
import { KiB } from '../common/units.ts';

/** One address has this many plays of a video counted, and one more for every so many bytes of it that it is sent. */
const FREE_PLAYS = 16;
const BYTES_A_PLAY = 32 * KiB;
/** A viewer who starts a video again this soon is still one viewer. */
const SAME_VIEWING_MS = 600_000;
const REMEMBERED = 10_000;

const nameOf = ({ headers }: Request, video: string) => `${headers.get('cf-connecting-ip')} ${video}`;

/** Holds demand to distinct viewers and the bytes that they watch. It goes by address, since a caller can choose the rest. */
export class Audience {
  readonly #accounts = new Lru<string, { plays: number; bytes: number }>(REMEMBERED);
  readonly #startedAt = new Lru<string, number>(REMEMBERED);

  sent(request: Request, video: string, bytes: number): void {
    this.#accountOf(request, video).bytes += bytes;
  }

  hasBeenSent(request: Request, video: string): boolean {
    return this.#accounts.get(nameOf(request, video)) !== undefined;
  }

  /** Books a start or a seek, and says whether it adds nothing to the demand. `id` names one viewer of the video. */
  isRepeat(request: Request, video: string, id: string, isStart: boolean): boolean {
    if (isStart && Date.now() - (this.#startedAt.get(id) ?? 0) < SAME_VIEWING_MS) return true;
    const account = this.#accountOf(request, video);
    if (account.plays >= FREE_PLAYS + Math.floor(account.bytes / BYTES_A_PLAY)) return true;
    account.plays++;
    if (isStart) this.#startedAt.set(id, Date.now(), weightOf(id));
    return false;
  }

  #accountOf(request: Request, video: string) {
    const name = nameOf(request, video);
    const account = this.#accounts.get(name) ?? { plays: 0, bytes: 0 };
    this.#accounts.set(name, account, weightOf(name));
    return account;
  }
}
