import { mkdir, mkdtemp, rm, symlink, writeFile } from 'node:fs/promises';
import { tmpdir } from 'node:os';
import { join } from 'node:path';
import { afterAll, expect, onTestFinished, test } from 'vitest';
import { makeClip } from '../../cli/clips/clip.ts';
import { startOrigin } from '../../cli/origin/server.ts';
import { useBrowser } from '../support/browser.ts';
import { ADMIN_TOKEN, eventually, openEdge } from '../support/edge.ts';

const { browser } = await useBrowser();

const MARKUP_NAME = `<img src=x onerror="document.title='ran'"><b>&amp;${'long'.repeat(20)}.mp4`;
const LESSONS = Array.from({ length: 21 }, (_, at) => `/course/lesson-${at + 10}.mp4`);

const dir = await mkdtemp(join(tmpdir(), 'snapseek-console-'));
const clip = await makeClip({ seconds: 8, bitrate: 150_000 });
await mkdir(join(dir, 'course'));
for (const name of [MARKUP_NAME, 'film.mp4', 'varies.mp4', ...LESSONS]) await symlink(clip, join(dir, name));
const origin = await startOrigin({
  dir,
  intercept: ({ url }, response) => void (url.startsWith('/varies') && response.setHeader('vary', 'User-Agent')),
});
afterAll(async () => {
  await origin.close();
  await rm(dir, { recursive: true });
});

async function openConsole({ warm = [], hash = `#token=${ADMIN_TOKEN}`, vars = {} } = {}) {
  const edge = await openEdge({ origin: origin.url, vars });
  onTestFinished(() => edge.close());
  await Promise.all(warm.map(edge.warm));
  const page = await browser.newPage({ viewport: { width: 360, height: 740 } });
  const seen = { urls: [], violations: [] };
  page.on('request', (request) => seen.urls.push(request.url()));
  page.on(
    'console',
    (message) => /Content Security Policy/.test(message.text()) && seen.violations.push(message.text()),
  );
  page.on('dialog', (dialog) => dialog.accept());
  await page.goto(`${edge.url}/_/console${hash}`);
  return { page, edge, seen };
}

const namesIn = (page) => page.locator('#videos h3').allTextContents();
const problemIn = (page) => page.locator('#problem').textContent();

test('by keyboard: a wrong token is refused, the right one opens an empty console, and a path is warmed', async () => {
  const { page, edge, seen } = await openConsole({ hash: '' });
  await page.keyboard.type('wrong\n');
  await eventually(() => problemIn(page)).toBe('The edge refused that token.');
  await page.keyboard.type(`${ADMIN_TOKEN}\n`);
  await page.getByText('No videos yet').waitFor();
  expect(await page.locator('#problem').isHidden()).toBe(true);

  for (let presses = 0; presses < 12 && !(await page.locator('#path:focus').count()); presses++) {
    await page.keyboard.press('Tab');
  }
  await page.keyboard.type('/film.mp4\n');
  await eventually(() => namesIn(page)).toEqual(['/film.mp4']);
  await eventually(async () => (await edge.stats()).storedBytes).toBeGreaterThan(0);
  expect(seen.urls.filter((url) => !url.startsWith(edge.url) || url.includes(ADMIN_TOKEN))).toEqual([]);
  expect(seen.violations).toEqual([]);

  await Promise.all([page.waitForEvent('load'), page.getByRole('button', { name: 'Sign out' }).click()]);
  await page.getByLabel('Admin token').waitFor();
  expect(await page.content()).not.toContain('/film.mp4');
});

test('markup in a name is shown as text, fits a phone, and can be purged', async () => {
  const { page, edge } = await openConsole({ warm: [encodeURI(`/${MARKUP_NAME}`)] });
  await eventually(() => namesIn(page)).toEqual([`/${MARKUP_NAME}`]);
  expect(page.url()).not.toContain(ADMIN_TOKEN);
  expect(await page.locator('img, b').count()).toBe(0);
  expect(await page.locator('#videos .stretches path').getAttribute('d')).toMatch(/^M0 0H/);
  expect(await page.evaluate(() => document.documentElement.scrollWidth)).toBe(360);

  await page
    .locator('#videos')
    .getByRole('button', { name: /^Purge/ })
    .click();
  await page.getByText('Purged 1 video.').waitFor();
  await eventually(() => namesIn(page)).toEqual([]);
  await eventually(async () => (await edge.stats()).storedBytes).toBe(0);
});

test('the list is paged and searched, and a folder is purged', async () => {
  const { page } = await openConsole({ warm: [...LESSONS, '/film.mp4'] });
  await eventually(() => namesIn(page)).toEqual(LESSONS.slice(0, 20));
  await page.getByRole('button', { name: 'Next' }).click();
  await eventually(() => namesIn(page)).toEqual([LESSONS[20], '/film.mp4']);
  await page.getByRole('searchbox').fill('lesson-12');
  await eventually(() => namesIn(page)).toEqual(['/course/lesson-12.mp4']);
  await page.getByRole('searchbox').fill('absent');
  await page.getByText('No video matches “absent”.').waitFor();
  await page.getByRole('searchbox').fill('');

  await page.locator('#path').fill('/course/');
  await page.locator('#by-path').getByRole('button', { name: 'Purge' }).click();
  await page.getByText('Purged 21 videos.').waitFor();
  await eventually(() => namesIn(page)).toEqual(['/film.mp4']);
});

test('traffic reaches the charts, and an edge that stops answering is reported over the old figures', async () => {
  const { page, edge } = await openConsole({ warm: ['/film.mp4'] });
  await (await fetch(`${edge.url}/film.mp4`, { headers: { range: 'bytes=0-19999' } })).arrayBuffer();
  const served = async () => (await (await edge.admin('history')).json()).samples.some(({ requests }) => requests > 0);
  await eventually(served).toBe(true);
  await page.locator('#period').selectOption('86400');
  const chart = page.getByRole('slider', { name: 'Bytes by source over time' });
  await eventually(() => chart.getAttribute('aria-valuetext')).toBe('100% of 20 kB came from the cache');
  await eventually(() => page.locator('#first-bytes td:nth-child(2)').allTextContents()).toEqual(['1 (100%)']);
  await chart.press('Home');
  expect(await chart.getAttribute('aria-valuetext')).toContain('nothing served');

  await page.context().setOffline(true);
  await page.locator('#period').selectOption('3600');
  await eventually(() => problemIn(page)).toContain('The edge is not answering. The figures below are old.');
  expect(await namesIn(page)).toEqual(['/film.mp4']);
});

test('an edge with no admin token says what to set', async () => {
  const { page } = await openConsole({ vars: { ADMIN_TOKEN: '' } });
  await eventually(() => problemIn(page)).toContain('ADMIN_TOKEN');
});

test("a cluster's replicas are listed with their load", async () => {
  const { page, edge } = await openConsole({ vars: { CLUSTER_REPLICAS: '2', CLUSTER_REGIONS: 'weur' } });
  await page.getByText('No video is in the cluster yet.').waitFor();
  await edge.admin('cluster', { src: '/film.mp4', wait: '1' }, 'POST');
  await page.reload();
  await eventually(() => page.locator('#replicas td:nth-child(2)').allTextContents()).toEqual(['0 of 20', '0 of 20']);
  expect(await page.evaluate(() => document.documentElement.scrollWidth)).toBe(360);
});

test("a page of the origin runs in the console's own tab, and cannot read its token", async () => {
  const script =
    "try { document.title = sessionStorage.getItem('snapseek-admin-token') } catch { document.title = 'refused' }";
  await writeFile(join(dir, 'page.html'), `<a href="/_/console">Console</a><script>${script}</script>`);
  const { page, edge } = await openConsole();
  await page.getByText('No videos yet').waitFor();
  await page.goto(`${edge.url}/page.html`);
  expect(await page.title()).toBe('refused');
  await page.getByRole('link').click();
  await page.getByText('No videos yet').waitFor();
});

test('a file that is not cached is listed with its cause and remedy, and without its token', async () => {
  const { page, edge } = await openConsole();
  await (await fetch(`${edge.url}/varies.mp4?token=secret`)).arrayBuffer();
  await eventually(async () => (await (await edge.admin('not-cached')).json()).files).toHaveLength(1);
  await page.reload();
  await eventually(() => page.locator('#not-cached li').textContent()).toMatch(
    /varies\.mp4.*Vary: User-Agent.*IGNORE_VARY/,
  );
  expect(await page.content()).not.toContain('=secret');
  expect(await page.evaluate(() => document.documentElement.scrollWidth)).toBe(360);
});
