import { expect, it } from 'vitest';
import { addUsage, chooseRenditions } from '../../../../worker/titles/parse/choice.ts';
import { ladder, titleOf } from '../../../support/manifests.ts';

const title = await titleOf(ladder(3));
const id = (name) => `/t/${name}.m3u8`;
const choose = ({ de = 0, en = 0, low = 0, high = 0 }, current = '') =>
  chooseRenditions(title, [de, en, low, high], current.split(' ').map(id))
    .map((url) => url.slice(3, -5))
    .join(' ');

it.each([
  ['every video and the default audio before anyone has played', {}, '', 'en low high'],
  ['what the first viewer plays', { low: 2, de: 2 }, '', 'de low'],
  ['the default audio until audio is fetched', { high: 2 }, '', 'en high'],
  ['what is kept until there is evidence against it', { high: 600, en: 600 }, 'en low high', 'en low high'],
  ['only what is used once there is', { high: 2000, low: 20, de: 2000 }, 'en low high', 'de high'],
  ['no new rendition for a tenth of the use', { high: 9000, low: 1000 }, 'en high', 'en high'],
  ['an old rendition for a tenth of the use', { high: 9000, low: 1000 }, 'en low high', 'en low high'],
])('chooses %s', (_, usage, current, expected) => {
  expect(choose(usage, current)).toBe(expected);
});

it('follows an audience that changes its habit', () => {
  let usage = [];
  for (let batch = 0; batch < 1000; batch++) usage = addUsage(usage, [0, 0, 100, 0]);
  for (let batch = 0; batch < 400; batch++) usage = addUsage(usage, [0, 0, 0, 100]);
  expect(chooseRenditions(title, usage, [id('low'), id('high')])).toEqual([id('en'), id('high')]);
});
