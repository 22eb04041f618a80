import { DurableObject } from 'cloudflare:workers';
import type { ReplicaCounts, ReplicaLoad } from '../../common/cluster-api.ts';
import { parseSettings } from '../../settings.ts';
import { migrate } from '../../store/migrate.ts';
import { Bookings, type Offer, type Reservation } from './bookings.ts';
import { Channels } from './channels.ts';
import type { FillerBindings } from './copy-filler.ts';
import { CopyFiller } from './copy-filler.ts';
import { type Bytes, type Copy, CopyStore } from './copy-store.ts';
import { REPLICA_MIGRATIONS } from './schema.ts';

const COUNTS = 'counts';

export interface ReplicaBinding {
  readonly REPLICA: DurableObjectNamespace<Replica>;
}

export interface Holdings {
  /** The names of the copies that can be read. */
  readonly complete: readonly string[];
  /** By name, why the last try to fill a copy failed. */
  readonly faults: Readonly<Record<string, string>>;
}

/** Holds segments in its own storage and sends them on at most `CLUSTER_CHANNELS` streams at once. */
export class Replica extends DurableObject<FillerBindings> {
  readonly #store: CopyStore;
  readonly #filler: CopyFiller;
  readonly #bookings: Bookings;
  readonly #channels: Channels;
  readonly #counts: ReplicaCounts;

  constructor(state: DurableObjectState, env: FillerBindings) {
    super(state, env);
    const { storage } = state;
    migrate(storage, 'The replica', REPLICA_MIGRATIONS);
    const settings = parseSettings(env);
    const channels = settings.CLUSTER_CHANNELS;
    const callerChannels = Math.max(1, Math.floor((channels * settings.CLUSTER_CALLER_SHARE) / 100));
    const graceMs = settings.CLUSTER_GRACE * 1000;
    this.#store = new CopyStore(storage.sql);
    this.#filler = new CopyFiller(state, env, settings, this.#store);
    this.#bookings = new Bookings(storage.sql, { channels, callerChannels, graceMs });
    this.#channels = new Channels(channels, graceMs);
    this.#counts = storage.kv.get(COUNTS) ?? { peakStreams: 0, servedStreams: 0, refusedStreams: 0, servedBytes: 0 };
  }

  /** The head names everything that this replica should hold each time, so that a lost call does no harm. */
  async hold(copies: readonly Copy[]): Promise<Holdings> {
    this.#store.keepOnly(copies);
    await this.#fillSoon();
    return { complete: this.#store.completeNames(), faults: this.#filler.faults };
  }

  reserve(reservation: Reservation): Offer {
    return this.#bookings.reserve(reservation, Date.now());
  }

  /** Undefined if it does not have the bytes or has no channel for them. A stream that is cut ends in an error. */
  read(bytes: Bytes, ticket?: string): ReadableStream | undefined {
    const name = this.#store.find(bytes);
    if (!name) return undefined;
    const claim = ticket === undefined ? undefined : this.#bookings.claim(ticket, bytes.start, Date.now());
    const counts = this.#counts;
    let position = bytes.start;
    let sink: ReadableStreamDefaultController<Uint8Array>;

    const cut = () => sink.error(new Error('The channel went to another viewer.'));
    const channel = this.#channels.take(claim, cut, Date.now());
    if (!channel) {
      counts.refusedStreams++;
      return undefined;
    }
    counts.servedStreams++;
    counts.peakStreams = Math.max(counts.peakStreams, this.#channels.busy);
    const end = () => {
      this.#channels.free(channel);
      if (claim && position === claim.endByte) this.#bookings.finish(claim.id);
      this.ctx.storage.kv.put(COUNTS, counts);
    };

    const source: UnderlyingSource<Uint8Array> = {
      start(controller) {
        sink = controller;
      },
      pull: () => {
        const chunk = this.#store.read(name, { start: position, end: bytes.end });
        if (!chunk) {
          end();
          throw new Error('The copy has been dropped.');
        }
        position += chunk.length;
        counts.servedBytes += chunk.length;
        channel.lastRead = Date.now();
        sink.enqueue(chunk);
        if (position < bytes.end) return;
        end();
        sink.close();
      },
      cancel: end,
    };
    return new ReadableStream(source, { highWaterMark: 0 });
  }

  load(): ReplicaLoad {
    return {
      streams: this.#channels.busy,
      reservations: this.#bookings.count(Date.now()),
      storedBytes: this.#store.storedBytes,
      ...this.#counts,
    };
  }

  override async alarm(): Promise<void> {
    const next = this.#filler.next();
    if (next && next.at <= Date.now()) await this.#filler.takeTurn(next.copy);
    await this.#fillSoon();
  }

  async #fillSoon(): Promise<void> {
    const next = this.#filler.next();
    if (next) await this.ctx.storage.setAlarm(Math.max(Date.now(), next.at));
  }
}
