import { describe, expect, test } from 'vitest';
import { readCmcd } from '../../../worker/edge/cmcd.ts';
import { Viewers } from '../../../worker/edge/viewers.ts';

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
