import { mkdtemp, rm, symlink } from 'node:fs/promises';
import { tmpdir } from 'node:os';
import { basename, dirname, join } from 'node:path';
import { expect, onTestFinished, test } from 'vitest';
import { makeClip } from '../../cli/clips/clip.ts';
import { FILMS } from '../../cli/demo/films.ts';
import { startDemo } from '../../cli/demo/stack.ts';
import { useBrowser } from '../support/browser.ts';
import { eventually } from '../support/edge.ts';

const { browser } = await useBrowser();

const DELAY_MS = 300;

/** Looped clips stand in for the first two films, which take long to draw. */
async function openDemo() {
  const dir = await mkdtemp(join(tmpdir(), 'snapseek-demo-'));
  onTestFinished(() => rm(dir, { recursive: true }));
  const films = [];
  for (const [at, format] of ['mp4', 'hls-ts'].entries()) {
    const clip = await makeClip({ seconds: 300, format });
    await symlink(dirname(clip), join(dir, FILMS[at].folder));
    films.push({ ...FILMS[at], file: basename(clip), seconds: 300 });
  }
  const demo = await startDemo({ films, dir, port: 0, delaySeconds: DELAY_MS / 1000, bitsPerSecond: 20e6 });
  onTestFinished(demo.close);
  const page = await browser.newPage();
  await page.goto(demo.url);
  return page;
}

test('the demo marks what is kept, reports the wait and drift of a seek in each film, and shows a hint', async () => {
  const page = await openDemo();
  for (const title of ['Dunes', 'Peaks']) {
    await page.getByRole('button', { name: title }).click();
    await page.waitForFunction(() => [...document.querySelectorAll('video')].every((video) => video.currentTime > 0));
    await eventually(() => page.locator('#stored').textContent()).toMatch(/\d+% of [\d.]+ MB kept/);
    expect((await page.locator('#kept path').getAttribute('d')).split('M').length).toBeGreaterThan(3);
    await page.waitForFunction(
      () => document.querySelector('#edge video')[Symbol.for('snapseek')].map?.points.at(-1)?.time > 240,
    );
    await page.getByRole('button', { name: 'Pause' }).click();

    await page.getByLabel('Seek both videos').fill('227.3');
    await eventually(() => page.locator('#summary').textContent()).toContain('Median of 1 seek:');
    const [asked, direct, snapped, landing] = await page.locator('#seeks td').allTextContents();
    const [left, right] = await page.locator('video').evaluateAll((videos) => videos.map((video) => video.currentTime));
    expect([asked, left]).toEqual(['3:47', expect.closeTo(227.3)]);
    expect(Number(direct.replace(/\D/g, ''))).toBeGreaterThanOrEqual(DELAY_MS);
    expect(snapped).toBe(await page.locator('#edge output').textContent());
    expect(landing).toBe(`${Math.abs(right - left).toFixed(1)} s ${right < left ? 'earlier' : 'later'}`);
  }

  const bar = await page.getByLabel('Seek both videos').boundingBox();
  await page.mouse.move(bar.x + (bar.width * 126) / 300, bar.y + bar.height / 2);
  await eventually(() => page.locator('#hinted path').getAttribute('d')).toMatch(/^M12/);
  await page.mouse.down();
  await page.mouse.up();
  await eventually(() => page.locator('#seeks td').nth(3).textContent()).toBe('where asked, after a hint');
});
