import type { AttachOptions } from './source.ts';

interface SeekHooks {
  /** Gives the time to seek to instead. */
  before(requested: number): number;
  after(): void;
}

interface Interception {
  /** Seeks without asking `before`. */
  exact(time: number): void;
  restore(): void;
}

/** Moves a script's seek before the browser hears of it, so that no request goes out for the unsnapped target. */
export function interceptSeeks(
  video: HTMLMediaElement,
  player: AttachOptions['player'],
  hooks: SeekHooks,
): Interception {
  const prototype: object = Object.getPrototypeOf(video);

  function exact(time: number): void {
    Reflect.set(prototype, 'currentTime', time, video);
    hooks.after();
  }

  let insideDashSeek = false;
  Object.defineProperty(video, 'currentTime', {
    configurable: true,
    get: () => Reflect.get(prototype, 'currentTime', video),
    set: (time: number) => exact(insideDashSeek ? time : hooks.before(Number(time))),
  });

  // A fast seek to a kept point could stop short of it, so one that is moved is made exactly.
  const { fastSeek } = prototype as Partial<HTMLMediaElement>;
  if (fastSeek) {
    video.fastSeek = (time) => {
      const landing = hooks.before(time);
      if (landing !== time) return exact(landing);
      fastSeek.call(video, time);
      hooks.after();
    };
  }

  // dash.js loads from the time that its own seek() was given, wherever the element then goes.
  const dash = player && 'getSource' in player ? player : undefined;
  const dashSeek = dash?.seek;
  if (dash && dashSeek) {
    dash.seek = (time) => {
      const landing = hooks.before(time);
      insideDashSeek = true;
      try {
        dashSeek.call(dash, landing);
      } finally {
        insideDashSeek = false;
      }
    };
  }

  return {
    exact,
    restore() {
      Reflect.deleteProperty(video, 'currentTime');
      Reflect.deleteProperty(video, 'fastSeek');
      if (dash && dashSeek) dash.seek = dashSeek;
    },
  };
}
