import * as fc from 'fast-check';
import { describe, expect, test } from 'vitest';
import { readTrace } from '../../../loadgen/trace/read-trace.ts';
import { compressGaps, mapOnto, speedUp } from '../../../loadgen/trace/reshape.ts';
import { Sorter } from '../../../loadgen/trace/sorter.ts';
import { brokenPromises, scratchFile, seeksOf } from '../../support/traces.ts';

const entry = (video, duration) => ({ video, duration, bitrate: 1e6 });
const trace = (...rows) =>
  readTrace(scratchFile(['t_s,session,video,event,from_s,to_s', ...rows].join('\n')), [
    entry('v', 600),
    entry('w', 100),
  ]);
const story = ({ sessions }) =>
  [...sessions].map(({ id, startsAt, actions }) => {
    const steps = actions.map(
      ({ at, event, from, to }) => `${event} ${[from, to].filter((one) => one !== undefined).join('>')}@${at}`,
    );
    return `${id}@${startsAt}: ${steps.join(', ')}`;
  });

describe('sessions', () => {
  test('get the start, the stop and the positions that the log lacks', async () => {
    const workload = await trace('100,a,v,seek,40,200', '110,a,v,pause,,', '150,a,v,play,,', '155,a,v,seek,,300');
    expect(story(workload)).toEqual([
      'a@0: start 40@0, seek 40>200@0, pause 210@10, play 210@50, seek 215>300@55, stop 330@85',
    ]);
  });

  test('keep targets and playheads within the video', async () => {
    expect(story(await trace('0,a,w,start,,', '500,a,w,seek,,250'))).toEqual([
      'a@0: start 0@0, seek 100>99@500, stop 100@501',
    ]);
  });

  test('carry on past the end of a video', async () => {
    const workload = await trace('0,a,w,start,,', '100,a,w,stop,,', '120,a,w,seek,,10');
    expect(story(workload)).toEqual(['a@0: start 0@0, pause 100@100, seek 100>10@120, stop 10@120']);
  });

  test('part at each start and each video, under ids of their own', async () => {
    const workload = await trace(
      '0,a,v,start,,',
      '9,a,v,stop,,',
      '9,a,v,start,,50',
      '12,a,v,stop,,',
      '5,a,w,start,,',
      '6,a,w,stop,,',
    );
    expect(story(workload)).toEqual([
      'a@0: start 0@0, stop 9@9',
      'a#3@5: start 0@0, stop 1@1',
      'a#2@9: start 50@0, stop 53@3',
    ]);
  });

  test('put a start first and a stop last among rows of one instant', async () => {
    const workload = await trace('0,a,v,seek,,50', '0,a,v,start,,', '4,a,v,stop,,', '4,a,v,pause,,');
    expect(story(workload)).toEqual(['a@0: start 0@0, seek 0>50@0, pause 54@4, stop 54@4']);
  });
});

describe('reshaping', () => {
  const sparse = () =>
    trace(
      '0,a,v,start,,',
      '400,a,v,seek,400,450',
      '410,a,v,stop,,',
      '9000,b,w,start,,',
      '9002,b,w,stop,,',
      '9004,c,v,stop,,',
    );

  test('compressing shortens only the long waits, alike on every pass', async () => {
    const compressed = compressGaps(await sparse(), 20);
    const expected = [
      'a@0: start 0@0, seek 400>450@20, stop 460@30',
      'b@20: start 0@0, stop 2@2',
      'c@24: start 0@0, stop 0@0',
    ];
    expect([story(compressed), story(compressed)]).toEqual([expected, expected]);
  });

  test('speeding up divides the waits and keeps the targets', async () => {
    expect(story(speedUp(await sparse(), 10)).slice(0, 2)).toEqual([
      'a@0: start 0@0, seek 400>450@40, stop 460@41',
      'b@900: start 0@0, stop 2@0.2',
    ]);
  });

  test('mapping deals the most watched video to the first target, and scales its positions', async () => {
    const mapped = mapOnto(await sparse(), [entry('/x', 60), entry('/y', 60)]);
    const sessions = [...mapped.sessions];
    expect(sessions.map(({ video }) => video)).toEqual(['/x', '/y', '/x']);
    expect(seeksOf(sessions[0])).toEqual([{ at: 400, event: 'seek', from: 40, to: 45 }]);
    expect(brokenPromises(mapped)).toEqual([]);
  });

  test('mapping leaves a video of the same name, and its positions, in place', async () => {
    const sessions = [...mapOnto(await sparse(), [entry('/x', 60), entry('v', 700)]).sessions];
    expect(sessions.map(({ video }) => video)).toEqual(['v', '/x', 'v']);
    expect(seeksOf(sessions[0])[0].to).toBe(450);
  });
});

test('the external sort equals a stable sort in memory, on every pass', () => {
  const byKey = (a, b) => a.key - b.key;
  const items = fc.array(fc.record({ key: fc.nat(9), text: fc.string({ unit: 'binary' }) }), {
    maxLength: 600,
    size: 'max',
  });
  const property = fc.property(items, fc.integer({ min: 1, max: 500 }), (list, runWeight) => {
    const sorter = new Sorter(byKey, { runWeight });
    for (const item of list) sorter.add(item);
    expect([[...sorter], [...sorter]]).toEqual([list.toSorted(byKey), list.toSorted(byKey)]);
  });
  fc.assert(property, { seed: 1, numRuns: 30 });
});
