import { describe, expect, test } from 'vitest';
import { waitFor } from '../../scripts/browser/tab.ts';
import { pointAtBar, seekByClick, seekByScript, withoutOrigin } from '../../scripts/browser/viewer.ts';
import {
  beforeLanding,
  CLIP_SECONDS,
  expectSnapFromCache,
  mapOf,
  PATIENCE_SECONDS,
  usePlayers,
} from '../support/players.ts';

const watch = await usePlayers();

const MP4 = { format: 'mp4' };
const HLS = { format: 'hls-ts', segmentSeconds: 6 };
const DASH = { format: 'dash', segmentSeconds: 2 };
const LIBRARIES = ['video.js', 'Plyr', 'Shaka', 'Vidstack', 'media-chrome'];

/** Long enough for Shaka to seek on the press as well as on the release. */
const PRESS_MS = 200;

/** A time past `after`, in the middle of a stretch that is not kept. */
async function gapAfter(tab, after) {
  const { points } = await mapOf(tab);
  const at = points.findIndex(({ until }, at) => until > after && points[at + 1]?.time - until > 6);
  return (points[at].until + 1 + points[at + 1].time) / 2;
}

async function expectHintedClick({ tab, clip }, library, time) {
  await pointAtBar(tab, library, time / CLIP_SECONDS);
  await waitFor(tab, () => hinted.length > 0);
  const [{ from, until }] = await tab.evaluate(() => hinted);
  const seek = await withoutOrigin(clip, PATIENCE_SECONDS, () => seekByClick(tab, PRESS_MS));
  expect(seek).toMatchObject({ snaps: 0, buffered: false, neededOrigin: false });
  expect(seek.landed).toBeGreaterThanOrEqual(from);
  expect(seek.landed).toBeLessThanOrEqual(until);
}

describe.each(LIBRARIES)('%s', (library) => {
  const lane = LIBRARIES.indexOf(library);

  test('snaps a seek in an MP4 onto kept bytes, and finds the seek bar for hints', async () => {
    const watching = await watch({ library, clip: MP4 });
    await expectSnapFromCache(watching, 430);
    await expectHintedClick(watching, library, await gapAfter(watching.tab, 250 + 30 * lane));
  });

  test.each([
    ['HLS', HLS],
    ['DASH', DASH],
  ])('snaps seeks in %s onto kept bytes, forward and back', async (_, clip) => {
    const watching = await watch({ library, clip });
    await expectSnapFromCache(watching, 430);
    await expectSnapFromCache(watching, 250);
  });
});

test('in Shaka one click lands once, and detach gives back its tolerance', async () => {
  const { tab } = await watch({ library: 'Shaka', clip: DASH });
  await tab.evaluate(() => Object.assign(video.dataset, { snapseekHints: 'off' }));
  await pointAtBar(tab, 'Shaka', (await gapAfter(tab, 350)) / CLIP_SECONDS);
  await seekByClick(tab, PRESS_MS);
  expect(await tab.evaluate(() => snaps)).toHaveLength(1);

  const tolerance = () => video.ui.getControls().getPlayer().getConfiguration().streaming.inaccurateManifestTolerance;
  expect(await tab.evaluate(tolerance)).toBe(0);
  await tab.evaluate(() => Snapseek.attach(video).detach());
  expect(await tab.evaluate(tolerance)).toBeGreaterThan(0);
});

test('Shaka without its controls snaps once it is given to attach', async () => {
  const edit = (recipe) => recipe.replace(/new shaka\.ui\.Overlay.*/, 'Snapseek.attach(video, { player });');
  await expectSnapFromCache(await watch({ library: 'Shaka', clip: DASH, edit }), 300);
});

const addCue = (track, start) => track.addCue(new VTTCue(start, start + 30, 'A chapter'));
test.each([
  ['video.js', `(${addCue})(video.parentElement.player.addTextTrack('chapters'), START)`],
  [
    'Vidstack',
    `void video.closest('media-player').textTracks.add({
      kind: 'chapters',
      type: 'json',
      default: true,
      content: { cues: [{ startTime: START, endTime: START + 30, text: 'A chapter' }] },
    })`,
  ],
  [
    'Shaka',
    `(async () => {
      const stamp = (seconds) => new Date(seconds * 1000).toISOString().slice(11, 23);
      const text = 'WEBVTT\\n\\n' + stamp(START) + ' --> ' + stamp(START + 30) + '\\nA chapter\\n';
      const controls = video.ui.getControls();
      await controls.getPlayer().addChaptersTrack('data:text/vtt,' + encodeURIComponent(text), 'en', 'text/vtt');
      while (controls.getChapters().length === 0) await new Promise((resolve) => setTimeout(resolve, 20));
    })()`,
  ],
  ['Plyr', 'video.plyr.config.markers.points = [{ time: START }]'],
])("a chapter's start in %s is exact", async (library, addChapter) => {
  const { tab } = await watch({ library, clip: HLS });
  const { target } = await beforeLanding(tab, 330);
  await tab.evaluate(addChapter.replaceAll('START', target));
  expect(await seekByScript(tab, target)).toMatchObject({ landed: expect.closeTo(target, 2), snaps: 0 });
});

test.each([
  ['MP4', 'A plain video', MP4],
  ['HLS', 'hls.js', HLS],
])('with MAX_DRIFT=0s no seek in %s moves, and hinted ones need no origin', async (_, library, options) => {
  const watching = await watch({ library, clip: options, settings: { MAX_DRIFT: '0s' } });
  const { tab, clip } = watching;
  const target = await gapAfter(tab, 400);
  expect(await seekByScript(tab, target)).toMatchObject({ landed: expect.closeTo(target, 2), snaps: 0 });
  await expectHintedClick(watching, library, await gapAfter(tab, 300));

  // Paused, the video stays where the next skip is reckoned from.
  const next = await gapAfter(tab, 200);
  await tab.mouse.move(300, 100);
  await tab.evaluate((next) => {
    video.pause();
    hinted.length = 0;
    Snapseek.attach(video).seekExact(next + 60);
    video.currentTime -= 30;
  }, next);
  await waitFor(tab, () => hinted.length > 0 && !video.seeking);
  const skip = await withoutOrigin(clip, PATIENCE_SECONDS, async () => {
    await tab.evaluate(() => void video.play());
    return seekByScript(tab, next);
  });
  expect(skip).toMatchObject({ landed: expect.closeTo(next, 2), snaps: 0, buffered: false, neededOrigin: false });
});
