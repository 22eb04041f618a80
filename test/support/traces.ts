import { mkdirSync, mkdtempSync, rmSync, writeFileSync } from 'node:fs';
import { tmpdir } from 'node:os';
import { dirname, join } from 'node:path';
import { onTestFinished } from 'vitest';

/** A new folder with these files, removed when the test ends. */
export function scratchFolder(files = {}) {
  const dir = mkdtempSync(join(tmpdir(), 'snapseek-trace-'));
  onTestFinished(() => rmSync(dir, { recursive: true }));
  for (const [name, content] of Object.entries(files)) {
    mkdirSync(dirname(join(dir, name)), { recursive: true });
    writeFileSync(join(dir, name), content);
  }
  return dir;
}

export const scratchFile = (content, name = 'events.csv') => join(scratchFolder({ [name]: content }), name);

export const seeksOf = (session) => session.actions.filter(({ event }) => event === 'seek');

/** Each session as "start 0@0, seek 300@10": positions at wall times. */
export const storiesOf = (sessions) =>
  [...sessions].map(({ actions }) =>
    actions.map(({ at, event, from, to }) => `${event} ${to ?? from}@${at}`).join(', '),
  );

/** Every promise that a workload makes to the runner and the simulator; gives those that it breaks. */
export function brokenPromises({ catalogue, sessions, sessionCount }) {
  const durations = new Map(catalogue.map(({ video, duration }) => [video, duration]));
  const broken = new Set();
  const check = (promise, holds) => holds || broken.add(promise);
  let count = 0;
  let previous = 0;
  for (const { video, startsAt, actions } of sessions) {
    const duration = durations.get(video);
    check('sessions are in order, from 0', count++ === 0 ? startsAt === 0 : startsAt >= previous);
    previous = startsAt;
    const events = actions.map(({ event }) => event).join(' ');
    check('one start and one stop', /^start( seek| pause| play)* stop$/.test(events));
    for (const [at, action] of actions.entries()) {
      check('actions are in order', action.at >= (actions[at - 1]?.at ?? 0));
      const { from = 0, to = 0 } = action;
      check('positions are in the video', Math.min(from, to) >= 0 && Math.max(from, to) <= duration);
      if (action.event !== 'seek') continue;
      check('a seek has both ends', action.from !== undefined && action.to !== undefined);
      check('a target has a second to play', to <= Math.max(0, duration - 0.999));
    }
  }
  check('the count is right', count === sessionCount);
  return [...broken];
}
