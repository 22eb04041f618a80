import { describe, expect, test } from 'vitest';
import { readCmcd } from '../../../worker/edge/cmcd.ts';
import { Viewers } from '../../../worker/layout/viewers.ts';

const PACE = { byteRate: 200_000, segmentBytes: 2_000_000 };

/** Which of a viewer's replies are plays. Each is [second, offset, bytes sent, whether that was all, second it ended]. */
function plays(...replies) {
  const viewers = new Viewers();
  return replies.map(([second, offset, sent, complete, ended = second]) => {
    const { cursor, isPlay } = viewers.read('viewer', offset, PACE, second * 1000);
    Object.assign(cursor, { position: offset + sent, complete, endedAt: ended * 1000 });
    return isPlay;
  });
}

describe('plays are told from requests', () => {
  test('a player that reads in consecutive ranges plays once', () => {
    expect(plays([0, 0, 1e6, true], [3, 1e6, 1e6, true], [9, 2e6, 1e6, true], [10, 9e6, 1e6, true])).toEqual([
      true,
      false,
      false,
      true,
    ]);
  });

  test("Chromium's two requests for one seek are one play", () => {
    expect(plays([0, 5e6, 1e5, false], [0.2, 5e6 - 32_768, 4e6, false])).toEqual([true, false]);
  });

  test('so are its three for a seek in a fragmented file', () => {
    const replies = [42_926_080, 42_565_632, 43_155_456].map((offset, at) => [at / 10, offset, 1e5, false]);
    expect(plays(...replies)).toEqual([true, false, false]);
  });

  test('a player that keeps reopening its stream a little further on plays once', () => {
    const reopened = Array.from({ length: 20 }, (_, at) => [at * 2.5, at * 262_144, 3e6, false, (at + 1) * 2.5]);
    expect(plays(...reopened).filter(Boolean)).toHaveLength(1);
  });

  test('a jump into bytes that were sent but never played is a seek; taking up an idle reply is not', () => {
    expect(plays([0, 0, 9e6, false, 3], [3, 8e6, 1e6, false])).toEqual([true, true]);
    expect(plays([0, 0, 9e6, false, 3], [20, 8e6, 1e6, false])).toEqual([true, false]);
  });

  test('going back, or starting again later, is a play', () => {
    expect(plays([0, 0, 4e6, true], [10, 1e6, 1e5, true], [20, 0, 1e6, true])).toEqual([true, true, true]);
  });

  test('the read after an announced seek is not counted again', () => {
    const viewers = new Viewers();
    viewers.announce('viewer', 0);
    expect(
      [viewers.read('viewer', 5e6, PACE, 100), viewers.read('viewer', 9e6, PACE, 900)].map(({ isPlay }) => isPlay),
    ).toEqual([false, true]);
  });
});

describe('plays are told from segments', () => {
  /** Each read is [rendition, time, pace], four seconds after the last. */
  function segmentPlays(...reads) {
    const viewers = new Viewers();
    return reads.map(([rendition, time, pace], at) =>
      viewers.readSegment('viewer', { rendition, time, duration: 4 }, at * 4000, pace),
    );
  }

  test('the next segment is no play, and any other is', () => {
    expect(segmentPlays([0, 0], [0, 4], [0, 12], [0, 16], [0, 0])).toEqual([true, false, true, false, true]);
  });

  test('a buffer fetched again in another rendition is no play, unless the player says that it waits', () => {
    expect(segmentPlays([0, 100], [1, 80], [0, 400])).toEqual([true, false, true]);
    expect(segmentPlays([0, 100], [1, 80, 'urgent'], [1, 400, 'steady'])).toEqual([true, true, false]);
  });
});

describe('the table of viewers', () => {
  test('forgets those who have been silent for half an hour', () => {
    const viewers = new Viewers();
    for (const id of ['gone', 'stays']) viewers.read(id, 0, PACE, 0);
    viewers.read('stays', 0, PACE, 20 * 60_000);
    viewers.read('new', 0, PACE, 31 * 60_000);
    expect(viewers.size).toBe(2);
  });

  test('holds fewer viewers when they have more replies or longer names', () => {
    const held = (replies, name) => {
      const viewers = new Viewers();
      for (let at = 0; at < 8000 * replies; at++) viewers.read(`${name}${Math.floor(at / replies)}`, 0, PACE, 0);
      return viewers.size;
    };
    expect(held(1, 'a')).toBeGreaterThan(5000);
    expect(held(6, 'a')).toBeLessThan(2500);
    expect(held(1, 'a'.repeat(3000))).toBeLessThan(1000);
  });
});

describe('CMCD', () => {
  const inQuery = (data) => readCmcd(new Headers(), new URL(`http://edge.test/a.mp4?CMCD=${encodeURIComponent(data)}`));

  test('is read from headers and from the query', () => {
    const headers = new Headers({ 'CMCD-Request': 'bl=0,su', 'CMCD-Session': 'cid="a,su=false",sid="s-1"' });
    expect(readCmcd(headers, new URL('http://edge.test/'))).toEqual({ sessionId: 's-1', pace: 'urgent' });
    expect(inQuery('bl=21300,br=3200,sid="s-2"')).toEqual({ sessionId: 's-2', pace: 'steady' });
  });

  test('that names only a session, or is garbled, says nothing of the pace', () => {
    expect(inQuery('sid="s"').pace).toBeUndefined();
    expect(inQuery('=,"",bl=x')).toEqual({ sessionId: undefined, pace: undefined });
  });
});
