import { describe, expect, test } from 'vitest';
import { chooseColumn } from '../../../loadgen/trace/players/columns.ts';
import { chooseEvent } from '../../../loadgen/trace/players/event-names.ts';
import { readTrace } from '../../../loadgen/trace/read-trace.ts';
import { describeReading } from '../../../loadgen/trace/reading.ts';
import { brokenPromises, scratchFile, seeksOf, storiesOf } from '../../support/traces.ts';

async function read(text, { column = [], event = [], ...options } = {}) {
  const chosen = {
    column: column.reduce((all, one) => chooseColumn(one, all), {}),
    event: event.reduce((all, one) => chooseEvent(one, all), new Map()),
  };
  const workload = await readTrace(scratchFile(text), undefined, { ...chosen, ...options });
  expect(brokenPromises(workload)).toEqual([]);
  const seeks = [...workload.sessions].flatMap(seeksOf).map(({ from, to }) => `${from}>${to}`);
  return { ...workload, seeks, stories: storiesOf(workload.sessions), report: describeReading(workload.reading) };
}

/** From "0 play 0, 5 seeked 300": time, event and position. */
const positions = (steps, header = 't,session,video,event,currentTime') =>
  [
    header,
    ...steps.split(', ').map((step) => step.replace(/ (.*)/, (_, rest) => `,a,v,${rest.replaceAll(' ', ',')}`)),
  ].join('\n');
const jsonLines = (records) => records.map((record) => JSON.stringify(record)).join('\n');
const iso = (seconds) => new Date(Date.UTC(2026, 2, 1, 10, 0, seconds)).toISOString();

describe('a seek is counted once', () => {
  test.each([
    [
      'as a browser tells it',
      '0 loadstart 0, 1 play 0, 1 playing 0, 6 timeupdate 5, 6 seeking 300, 6 waiting 300, 7 timeupdate 300, 7 seeked 300, 7 playing 300',
    ],
    ['in capitals', '0 LOADSTART 0, 1 PLAY 0, 6 PLAYHEAD_UPDATE 300'],
    ['where seeking has the old position', '0 play 0, 5 seeking 5, 5 seeked 300'],
    ['where only seeking is logged', '0 play 0, 5 seeking 300, 15 pause 310'],
    ['from a play elsewhere', '0 play 0, 5 pause 5, 600 play 300'],
    ['from a pause that is already there', '0 play 0, 5 pause 300, 5 seeked 300, 6 play 300'],
    ['from heartbeats alone', '0 ping 0, 4 ping 4, 5 ping 300, 9 ping 304'],
    ['when the old position is reported once more', '0 play 0, 5 seeked 300, 5.2 play 5, 15 pause 310'],
  ])('%s', async (_, steps) => {
    expect((await read(positions(steps))).seeks).toEqual(['5>300']);
  });

  test('from any event with two positions', async () => {
    const { seeks, report } = await read('t_s,session,video,event,from_s,to_s\n0,a,v,start,,0\n5,a,v,chapter,5,300');
    expect([seeks, report]).toEqual([['5>300'], expect.stringContaining('Inferred from jumps in position: 1 seek')]);
  });
});

test.each([
  ['a stall', '0 play 0, 60 timeupdate 10, 70 pause 20'],
  ['double speed', '0 play 0, 100 pause 200'],
  ['a resume that was not logged', '0 play 0, 5 pause 5, 15 ping 13, 25 ping 23'],
  ["an advertisement's playhead", '0 play 100, 5 adStarted 0, 9 ad_progress 4, 20 ping 105'],
  ['a player that is taken down', '0 play 100, 5 ended 105, 6 emptied 0, 6 timeupdate 0'],
  ['a place restored on loading', '0 loadstart 0, 1 loadedmetadata 0, 9 play 300'],
])('%s is no seek', async (_, steps) => {
  expect((await read(positions(steps))).seeks).toEqual([]);
});

test('a visit whose first event has an unknown name begins there', async () => {
  expect((await read(positions('0 begin 0, 17 seeked 300, 20 ended 303'))).stories).toEqual([
    'start 0@0, seek 300@17, stop 303@20',
  ]);
});

test('a logged playback rate bounds what playing can explain', async () => {
  const atRate = (rate) =>
    read(positions(`0 play 0 ${rate}, 100 pause 180`, 't,session,video,event,position,playbackRate'));
  expect([(await atRate(1)).seeks, (await atRate(2)).seeks]).toEqual([['100>180'], []]);
});

test('what does not move the playhead is counted by name', async () => {
  const { report } = await read(
    positions('0 loadstart 0, 1 play 0, 2 volumechange 1, 3 volumechange, 4 timeupdate 3, 99 loadstart 0'),
  );
  expect(report).toMatch(/Read 6 events .*: 1 session with 0 seeks/);
  expect(report).toMatch(
    /2 +events named "volumechange".*1 +events named "timeupdate".*2 +events of a player that was loaded/s,
  );
});

test("a person's visits part at long silences, and are numbered", async () => {
  const { sessions } = await read(positions('0 play 0, 5 pause 5, 90000 play 5', 'time,user_id,video,event,position'));
  expect([...sessions].map(({ id, startsAt }) => [id, startsAt])).toEqual([
    ['1', 0],
    ['2', 90000],
  ]);
});

test('a date and a time in two columns are one clock', async () => {
  const { sessions } = await read(
    'date,time,session,video,event\n2026-03-01,10:00:00,a,v,play\n2026-03-02,10:00:05,b,v,play',
  );
  expect([...sessions].map(({ startsAt }) => startsAt)).toEqual([0, 86_405]);
});

test('a rare jump in a table that names its seeks is noise, unless the user says not', async () => {
  const seeks = Array.from({ length: 30 }, (_, at) => `${at},a,v,seek,,${at * 10}`);
  const table = ['t_s,session,video,event,from_s,to_s', ...seeks, '40,a,v,play,,900'].join('\n');
  const [usual, told] = [await read(table), await read(table, { jumps: 'seeks' })];
  expect([usual.seeks.length, told.seeks.length]).toEqual([30, 31]);
  expect(usual.report).toContain('--jumps seeks');
});

describe('JSON records', () => {
  const extension = (values) => ({
    extensions: Object.fromEntries(
      Object.entries(values).map(([name, value]) => [`https://w3id.org/xapi/video/extensions/${name}`, value]),
    ),
  });
  const statements = [
    [0, 'initialized', {}],
    [2, 'played', { time: 0 }],
    [4, 'interacted', { time: 2 }],
    [7, 'seeked', { 'time-from': 5, 'time-to': 300.125 }],
    [17, 'terminated', { time: 310 }],
  ].map(([at, verb, result]) => ({
    timestamp: iso(at),
    actor: { mbox: 'mailto:learner@example.com' },
    verb: { id: `https://w3id.org/xapi/video/verbs/${verb}`, display: { en: `{"${verb}` } },
    object: { id: 'https://example.com/intro' },
    context: extension({ length: 900 }),
    result: extension(result),
  }));
  const tracked = [
    [0, 'load_video', { duration: 900 }],
    [2, 'play_video', { currentTime: 0 }],
    [4, 'show_transcript', { current_time: 2 }],
    [7, 'edx.video.position.changed', { old_time: 5, new_time: 300.125 }],
    [17, 'stop_video', { currentTime: 310 }],
  ].map(([at, type, event]) => ({
    time: iso(at),
    username: 'learner',
    session: '',
    event_source: 'browser',
    event_type: type,
    event: JSON.stringify({ id: 'intro', ...event }),
  }));
  const pageView = { time: iso(0), username: '', event_source: 'server', event_type: '/courses', event: '{"GET": {}}' };
  const analytics = [
    [2, 'Started', { position: 0 }],
    [2, 'Resumed', { position: 0 }],
    [7, 'Seek Started', { position: 5, seek_position: 300.125 }],
    [8, 'Seek Completed', { position: 300.125 }],
    [17, 'Completed', { position: 310 }],
  ].map(([at, name, properties]) => ({
    type: 'track',
    event: `Video Playback ${name}`,
    timestamp: iso(at),
    properties: { session_id: 7, content_asset_id: 'intro', total_length: 900, ...properties },
  }));

  test.each([
    ['xAPI', jsonLines(statements)],
    ['xAPI', JSON.stringify(statements)],
    ['xAPI', JSON.stringify({ statements: statements.toReversed(), more: '' }, null, 2)],
    ['xAPI', JSON.stringify({ statements, more: '/next' })],
    ['xAPI', jsonLines(statements.map((statement) => ({ statement })))],
    ['Open edX', jsonLines([pageView, ...tracked])],
    ['Open edX', jsonLines(tracked).replace(/^/gm, '2026-03-01 10:00:00,120 INFO 7 [tracking] logger.py:42 - ')],
    ['JSON', jsonLines(analytics)],
    ['JSON', jsonLines(analytics).replace('900', 'NaN')],
  ])('of %s give the visit and the length, and name nobody (%#)', async (format, text) => {
    const { stories, catalogue, sessions, report } = await read(text);
    expect(stories).toEqual(['start 0@0, play 0@0, seek 300.125@5, stop 310@15']);
    expect(catalogue).toMatchObject([{ duration: 900 }]);
    expect(report).toContain(`(${format})`);
    expect(JSON.stringify([...sessions])).not.toContain('learner');
  });

  test('of any shape are read with flags', async () => {
    const text = jsonLines(
      [
        [0, 'go', 0],
        [5000, 'hop', 6500],
      ].map(([when, what, where]) => ({ when, what, who: { tab: 1 }, clip: { id: 'v', where } })),
    );
    const column = ['t_ms=when', 'event=what', 'session=who.tab', 'video=clip.id', 'position_ms=clip.where'];
    expect((await read(text, { column, event: ['go=start', 'Hop=seek'] })).stories).toEqual([
      'start 0@0, seek 6.5@5, stop 36.5@35',
    ]);
  });
});

describe('nothing is guessed', () => {
  const twoClocks = `timestamp,session,video,event,time\n${iso(0)},a,v,play,0\n${iso(5)},a,v,seek,300`;
  const record = '{"t":0,"session":"a","video":"v","event":"play"}';

  test.each([
    [twoClocks, {}, /line 1: both "time" and "timestamp" could be the t_s column.*--column t_s=TITLE/],
    [record.replace('"t"', '"timestamp":1,"t"'), {}, /line 1: both "t" and "timestamp"/],
    [twoClocks, { column: ['t_s=when'] }, /line 1: there is no "when" column among "timestamp", "session"/],
    ['when,who,clip,what\n0,a,v,play', {}, /line 1: there is no t_s or .* among "when", "who".*--column/],
    [record.replace('session', 'tab'), {}, /line 1: there is no session column among "t", "tab"/],
    [record, { column: ['position=head'] }, /no record has the field "head"/],
    [`${record}\n${record.slice(0, 20)}\n${record}`, {}, /line 2: it is not a whole JSON record/],
    [`${record}\nDone.`, {}, /line 2: it is not a whole JSON record/],
    ['t,session,video,event\n0,a,v,go\n1,a,v,go', {}, /Nobody plays.*named "go".*--event/],
    [positions('0 play 0, 5 ping 5000, 10 ping 10000, 15 pause 15000'), {}, /positions seem to be milliseconds/],
    [positions('0 play 0, 5000 ping 5, 10000 ping 10, 15000 pause 15'), {}, /t_s seems to be milliseconds/],
  ])('case %#', async (text, options, cause) => {
    await expect(read(text, options)).rejects.toMatchObject({ exitCode: 2, message: expect.stringMatching(cause) });
  });

  test('two clocks are read once the user has chosen', async () => {
    const { seeks, report } = await read(twoClocks, { column: ['t_s=timestamp', 'position=time'] });
    expect([seeks, report]).toEqual([['5>300'], expect.stringContaining('t_s is "timestamp", position is "time"')]);
  });
});
