import { logNormal, type Random, seededRandom, weightedPicker, zipfShares } from '../random.ts';
import { type Action, lastTarget, toMillisecond } from '../trace/trace.ts';
import type { WorkloadParameters } from './parameters.ts';

// Published by Brampton (PhD thesis, Lancaster University, 2008). Shares are percent of all actions.
const CONTROL_SHARES = { forward: 24.9, back: 7.67, bar: 14.37, hotSpot: 20.11 + 1.79 };
const PAUSE_SHARE = 17.18;
const RESUME_SHARE = 13.96;
const SEEK_GAP = { mu: 1.2886, sigma: 2.318 };
const LONG_FORWARD = { mu: 6.8269, sigma: 1.5953 };
const LONG_BACK = { mu: 6.3273, sigma: 1.7906 };
/** Seeks this many seconds apart or fewer are one burst (Kovacs, Learning at Scale 2016). */
const BURST_GAP = 5;

// Fitted to the four published Lancaster traces.
const SKIP = { short: 10, long: 60, shortForward: 0.48, shortBack: 0.83 };
const BAR = { forward: 0.71, short: 0.44 };
const SEEK_COUNT_SIGMA = 1.3;
const HOT_SPOT_DRAWS = 4;

type Control = keyof typeof CONTROL_SHARES;
const CONTROLS = Object.keys(CONTROL_SHARES) as Control[];
const pickControl = weightedPicker(Object.values(CONTROL_SHARES));
const SEEK_SHARE = Object.values(CONTROL_SHARES).reduce((sum, share) => sum + share);
const MAX_SEEKS_OVER_MEAN = 200;

/** Gives the actions of one viewer of the video at a position in the catalogue. */
type Behaviour = (video: number, duration: number) => Action[];

export function behaviourOf({ seed, seeks, hotSpots, finish }: WorkloadParameters, random: Random): Behaviour {
  const pickSpot = weightedPicker(zipfShares(hotSpots, 0.5));
  const leavesPaused = (seeks * (PAUSE_SHARE - RESUME_SHARE)) / SEEK_SHARE / (1 - finish);

  /** Few viewers make most of the seeks. Rounding at random keeps the mean. */
  function seekCount(): number {
    const eagerness = logNormal(random, -(SEEK_COUNT_SIGMA ** 2) / 2, SEEK_COUNT_SIGMA);
    return Math.floor(seeks * Math.min(eagerness, MAX_SEEKS_OVER_MEAN) + random());
  }

  /** The nearest spot ahead among a few that catch the eye. Places come from a hash, so a catalogue stores none. */
  function hotSpot(video: number, position: number, last: number): number {
    let chosen = 0;
    for (let draw = 0; draw < HOT_SPOT_DRAWS; draw++) {
      const spot = Math.floor(last * seededRandom(Math.imul(seed, 0x2545f491) + video * hotSpots + pickSpot(random))());
      if (chosen <= position || (spot > position && spot < chosen)) chosen = spot;
    }
    return chosen;
  }

  function target(control: Control, video: number, position: number, last: number): number {
    if (control === 'hotSpot') return hotSpots > 0 ? hotSpot(video, position, last) : last * random();
    if (control === 'back') return Math.max(0, position - (random() < SKIP.shortBack ? SKIP.short : SKIP.long));
    if (control === 'forward') {
      const to = position + (random() < SKIP.shortForward ? SKIP.short : SKIP.long);
      return to <= last ? to : last * random();
    }
    const forward = random() < BAR.forward;
    const { mu, sigma } = forward ? LONG_FORWARD : LONG_BACK;
    const distance = random() < BAR.short ? SKIP.long * random() : logNormal(random, mu, sigma);
    const room = Math.max(0, forward ? last - position : position);
    return position + (forward ? 1 : -1) * (distance <= room ? distance : room * random() * random());
  }

  return (video, duration) => {
    const actions: Action[] = [{ at: 0, event: 'start', to: 0 }];
    const last = lastTarget(duration);
    let at = 0;
    let position = 0;
    const play = (seconds: number) => {
      at = toMillisecond(at + seconds);
      position = Math.min(duration, toMillisecond(position + seconds));
    };
    const nextGap = () => {
      const gap = logNormal(random, SEEK_GAP.mu, SEEK_GAP.sigma);
      return gap < duration - position ? gap : (duration - position) * random();
    };

    let control: Control | undefined;
    for (let left = seekCount(); left > 0; left--) {
      const gap = nextGap();
      if (random() < RESUME_SHARE / SEEK_SHARE) {
        const paused = gap * random();
        play((gap - paused) / 2);
        actions.push({ at, event: 'pause', from: position });
        at = toMillisecond(at + paused);
        actions.push({ at, event: 'play', to: position });
        play((gap - paused) / 2);
      } else {
        play(gap);
      }
      // A burst stays on one control, which leaves the controls' shares as they are.
      if (!control || gap > BURST_GAP) control = CONTROLS[pickControl(random)] as Control;
      const to = toMillisecond(Math.min(last, target(control, video, position, last)));
      actions.push({ at, event: 'seek', from: position, to });
      position = to;
    }

    const finishes = random() < finish;
    play(finishes ? duration - position : nextGap());
    if (!finishes && random() < leavesPaused) actions.push({ at, event: 'pause', from: position });
    actions.push({ at, event: 'stop', from: position });
    return actions;
  };
}
