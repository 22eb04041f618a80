import { type Aim, aim } from '../simulator/seek-rules.ts';
import { type Action, lastTarget, type Session } from '../trace/trace.ts';
import { BufferedStretch } from './buffered-stretch.ts';
import { Client } from './client.ts';
import type { Host, ViewerSettings } from './host.ts';
import { Playback } from './playback.ts';
import { PlayerHelper } from './player-helper.ts';
import { RESUME_SECONDS, type Stretch } from './stretch.ts';
import { TimetableStretch } from './timetable-stretch.ts';
import { openPlayer, type Player, type Video } from './video.ts';

/** How long before a seek the viewer's pointer is on the controls. */
const APPROACH_SECONDS = 0.4;

/** What follows one start or seek. */
interface Leg {
  readonly playback: Playback;
  readonly stretch: Stretch;
  /** When playback could begin; undefined if it failed. */
  readonly readyAt: Promise<number | undefined>;
}

class Viewer {
  readonly #client: Client;
  readonly #video: Video;
  readonly #player: Player;
  readonly #helper: PlayerHelper | undefined;
  /** The last landing less the target that the trace gave for it. */
  #shift = 0;

  constructor(client: Client, video: Video) {
    this.#client = client;
    this.#video = video;
    this.#player = openPlayer(video);
    const { snap, hints } = client.settings;
    this.#helper = snap || hints !== 'none' ? new PlayerHelper(client, video.path) : undefined;
  }

  async perform([start, ...actions]: readonly Action[]): Promise<void> {
    const { clock } = this.#client;
    const first = new Playback(Math.min(start?.to ?? 0, lastTarget(this.#player.duration)), 0, true);
    let leg = this.#await('start', first, this.#open(first), clock.now());
    this.#look(0, leg);
    let at = 0;
    for (const action of actions) {
      if (leg.stretch instanceof TimetableStretch && (await leg.stretch.rejected)) break;
      if (action.event === 'seek') await this.#approach(Math.max(at, action.at - APPROACH_SECONDS), action, leg);
      await this.#playUntil(action.at, leg);
      at = action.at;
      if (action.event === 'stop') break;
      if (action.event === 'seek') leg = this.#seek(action, leg);
      else leg.playback.setPlaying(action.event !== 'pause', at);
      this.#look(at, leg);
    }
    this.#close(leg, at);
    leg.stretch.leave();
    if (leg.stretch instanceof TimetableStretch) clock.during(leg.stretch.release());
    await clock.idle();
    this.#helper?.account(this.#player.bytesPerSecond);
  }

  /** Tops up the buffer, and lets the helper act, as each falls due. */
  async #playUntil(time: number, leg: Leg): Promise<void> {
    const { stretch, playback } = leg;
    for (;;) {
      const topUp = stretch.nextDue(playback);
      const due = Math.min(topUp, this.#helper?.nextDue(playback.pausedSince) ?? Number.POSITIVE_INFINITY);
      if (due >= time) break;
      await this.#sleepUntil(due);
      if (due === topUp) stretch.fetchMore(due);
      else this.#look(due, leg);
    }
    await this.#sleepUntil(time);
  }

  #look(at: number, leg: Leg): void {
    this.#helper?.look(at, this.#playhead(at, leg), leg.stretch);
  }

  /** The viewer reaches for the controls, which wakes the helper of a paused video too. */
  async #approach(at: number, seek: Action, leg: Leg): Promise<void> {
    if (!this.#helper) return;
    await this.#playUntil(at, leg);
    this.#look(at, leg);
    this.#helper.pointAt(at, this.#aim(seek, leg).target, leg.stretch);
  }

  #playhead(at: number, { playback }: Leg): number {
    return Math.min(this.#player.duration, playback.playhead(at));
  }

  #aim(seek: Action, leg: Leg): Aim {
    return aim(seek, this.#playhead(seek.at, leg), this.#shift, this.#player.duration);
  }

  async #sleepUntil(time: number): Promise<void> {
    const late = await this.#client.clock.until(time);
    if (late !== undefined) this.#client.record('generator_lag', late * 1000, time);
  }

  #seek(action: Action, leg: Leg): Leg {
    const { at } = action;
    const acted = this.#client.clock.now();
    const { playing } = leg.playback;
    const { from, target } = this.#aim(action, leg);
    this.#close(leg, at);

    const held = leg.stretch.holds(target);
    const buffered = held && leg.stretch.hasArrived(target);
    if (!held) leg.stretch.leave();
    const landing = this.#helper?.land(at, { from, target }, held);
    const playback = new Playback(landing?.time ?? target, at, playing);
    this.#shift = playback.landing - (action.to ?? 0);
    this.#client.record('buffered_seeks', buffered, at);
    if (buffered) return { playback, stretch: leg.stretch, readyAt: Promise.resolve(at) };
    if (this.#client.settings.hints !== 'none') this.#client.record('hinted_seeks', landing?.hinted === true, at);
    this.#client.record('drift', Math.abs(playback.landing - target) * 1000, at);
    return this.#await('seek', playback, held ? leg.stretch : this.#open(playback, leg.stretch), acted);
  }

  #open({ landing, began }: Playback, replaces?: Stretch): Stretch {
    if (this.#client.settings.channels === undefined || this.#video.kind !== 'file') {
      return new BufferedStretch(this.#client, this.#player, landing, began);
    }
    const earlier = replaces instanceof TimetableStretch ? replaces : undefined;
    return new TimetableStretch(this.#client, this.#video, landing, began, earlier);
  }

  /** Records the wait when it ends. The viewer's next action does not wait for that. */
  #await(kind: 'start' | 'seek', playback: Playback, stretch: Stretch, acted: number): Leg {
    const readyAt = stretch.ready(playback.landing).then(({ ok, cached, near, at }) => {
      if (!ok) return undefined;
      this.#client.record(`${kind}_wait`, Math.max(0, at - acted) * 1000, playback.began);
      this.#client.record(`instant_${kind}s`, cached, playback.began);
      this.#client.record(`near_${kind}s`, near, playback.began);
      return at;
    });
    return { playback, stretch, readyAt };
  }

  #close({ playback, stretch, readyAt }: Leg, at: number): void {
    playback.setPlaying(false, at);
    const account = async () => {
      const ready = await readyAt;
      await stretch.settled();
      if (ready === undefined) return;
      const { landing, began } = playback;
      const ahead = stretch.marks.filter(({ from }) => from >= landing + RESUME_SECONDS);
      const { stalled, watched } = playback.outcome(ready, ahead, this.#player.duration);
      this.#client.record('stall', stalled * 1000, began);
      this.#client.record('watched_time', watched * 1000, began);
      this.#client.record('watched_bytes', Math.round(watched * this.#player.bytesPerSecond), began);
    };
    this.#client.clock.during(account());
  }
}

/**
 * Plays one session against the host's server, beginning now, and records what the viewer goes through.
 * `number` is the session's place in the workload, and gives the viewer its identity.
 */
export async function watch(host: Host, settings: ViewerSettings, session: Session, video: Video, number: number) {
  const client = new Client(host, settings, session, number);
  client.record('generator_lag', Math.max(0, host.now() - session.startsAt / settings.speed) * 1000, 0);
  client.record('viewers_arrived', 1, 0);
  await new Viewer(client, video).perform(session.actions);
  client.record('viewers_left', 1, 0);
}
