import { describe, expect, it } from 'vitest';
import { mpd, titleOf, videoSet } from '../../../support/manifests.ts';

const load = (text) => titleOf({ '/t/a.mpd': text });
const listed = ({ segments }) => segments.map(({ url, time, duration }) => [url, time, duration]);
const onlyVideo = async (inside, attributes) =>
  (await load(mpd(`<Period>${videoSet(inside)}</Period>`, attributes))).renditions[0];

describe('SegmentTemplate', () => {
  it('counts segments from the duration, and cuts the last to the period', async () => {
    const video = await onlyVideo(
      '<SegmentTemplate timescale="1000" duration="4000" startNumber="9" initialization="$RepresentationID$.mp4" media="$Bandwidth$/$$-$Number%03d$.m4s?a=1&amp;b=2"/>',
    );
    expect(listed(video)).toEqual([
      ['/t/800000/$-009.m4s?a=1&b=2', 0, 4],
      ['/t/800000/$-010.m4s?a=1&b=2', 4, 4],
      ['/t/800000/$-011.m4s?a=1&b=2', 8, 2],
    ]);
    expect(video.segments[0].init.url).toBe('/t/v.mp4');
  });

  it('follows a timeline with repeats, a gap and open repeats', async () => {
    const video = await onlyVideo(
      '<SegmentTemplate timescale="10" presentationTimeOffset="100" media="$Time$"><SegmentTimeline><S t="100" d="10" r="1"/><S t="130" d="10" r="-1"/><S t="150" d="25" r="-1"/></SegmentTimeline></SegmentTemplate>',
    );
    expect(listed(video)).toEqual([
      ['/t/100', 0, 1],
      ['/t/110', 1, 1],
      ['/t/130', 3, 1],
      ['/t/140', 4, 1],
      ['/t/150', 5, 2.5],
      ['/t/175', 7.5, 2.5],
    ]);
  });

  it('keeps every digit of a time past 2^53', async () => {
    const video = await onlyVideo(
      '<SegmentTemplate timescale="10000000" presentationTimeOffset="17000000000000001" media="$Time$"><SegmentTimeline><S t="17000000000000001" d="20000000" r="1"/></SegmentTimeline></SegmentTemplate>',
    );
    expect(listed(video)).toEqual([
      ['/t/17000000000000001', 0, 2],
      ['/t/17000000020000001', 2, 2],
    ]);
  });

  it('inherits attributes and nested BaseURLs', async () => {
    const title = await load(
      mpd(`<BaseURL>https://origin.test/base/x/</BaseURL><Period><BaseURL>p/</BaseURL>
        <SegmentTemplate duration="10" media="wrong"/>
        <AdaptationSet contentType="audio"><SegmentTemplate media="$Number$.m4s"/>
          <Representation id="a"><BaseURL> ../a/ </BaseURL><SegmentTemplate startNumber="0"/></Representation>
          <Representation id="b"><BaseURL>https://other.test/</BaseURL></Representation>
        </AdaptationSet></Period>`),
    );
    expect(title.renditions.map(listed)).toEqual([[['/x/a/0.m4s', 0, 10]]]);
  });
});

it('reads a SegmentList of byte ranges', async () => {
  const video = await onlyVideo(
    '<BaseURL>v.mp4</BaseURL><SegmentList duration="5"><Initialization range="0-99"/><SegmentURL mediaRange="100-199"/><SegmentURL media="w.mp4" mediaRange="0-49"/></SegmentList>',
  );
  const init = { url: '/t/v.mp4', range: { start: 0, end: 100 } };
  expect(video.segments).toEqual([
    { url: '/t/v.mp4', range: { start: 100, end: 200 }, time: 0, duration: 5, init },
    { url: '/t/w.mp4', range: { start: 0, end: 50 }, time: 5, duration: 5, init },
  ]);
});

it('runs each rendition through every period, by id or else by bandwidth', async () => {
  const set = (id, bandwidth, folder) =>
    videoSet(`<SegmentTemplate duration="4" media="${folder}/$RepresentationID$-$Number$"/>`, id, bandwidth);
  const title = await load(
    mpd(
      `<Period duration="PT2S">${set('ad-hd', 900, 'ad')}${set('ad-sd', 200, 'ad')}</Period>
       <Period>${set('sd', 100, 'one')}${set('hd', 1000, 'one')}</Period>
       <Period start="PT0H0M10S">${set('hd', 100, 'two')}${set('sd', 1000, 'two')}</Period>`,
      'mediaPresentationDuration="PT13S"',
    ),
  );
  expect(title.duration).toBe(13);
  expect(title.renditions.map(({ id }) => id)).toEqual(['sd', 'hd']);
  expect(listed(title.renditions[1])).toEqual([
    ['/t/ad/ad-hd-1', 0, 2],
    ['/t/one/hd-1', 2, 4],
    ['/t/one/hd-2', 6, 4],
    ['/t/two/hd-1', 10, 3],
  ]);
});

it('sets subtitles and trick play apart', async () => {
  const set = (attributes, inside = '') =>
    `<AdaptationSet ${attributes}>${inside}<Representation id="same"><BaseURL>f</BaseURL></Representation></AdaptationSet>`;
  const trick = '<EssentialProperty schemeIdUri="http://dashif.org/guidelines/trickmode" value="1"/>';
  const sets =
    set('mimeType="video/mp4"') +
    set('mimeType="audio/mp4"') +
    set('mimeType="text/vtt"') +
    set('mimeType="video/mp4"', trick);
  const { renditions } = await load(mpd(`<Period>${sets}</Period>`));
  expect(renditions.map(({ kind }) => kind)).toEqual(['video', 'audio', 'other', 'other']);
  expect(renditions[0].audio).toEqual(['same#1']);
});

const template = (attributes) => `<Period>${videoSet(`<SegmentTemplate media="$Number$" ${attributes}/>`)}</Period>`;

it.each([
  [mpd(template('duration="2"'), 'type="dynamic"'), 'is live'],
  [mpd(template('duration="2"'), ''), 'A period has no duration'],
  [mpd(template('duration="2"'), 'mediaPresentationDuration="10"'), '"10" is not a usable time'],
  [mpd(template('duration="0"')), 'not above zero'],
  [mpd(template('duration="2" timescale="x"')), 'timescale "x" is not a whole number'],
  [mpd(template('duration="2"')).slice(0, -20), 'cut short'],
  [mpd('<Period xlink:href="https://other.test/ad"/>'), 'xlink'],
])('says why it cannot use %j', async (text, reason) => {
  await expect(load(text)).rejects.toThrow(reason);
});
