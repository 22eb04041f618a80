import { expect, test } from 'vitest';
import { withSection } from '../../../scripts/bench/page.ts';

const outcome = (result, met = true, method = 'Counted.') => ({
  title: 'Hits',
  method,
  rows: [{ measure: 'a|b', result, target: { text: 'at least 2', met } }],
});

test('a section gives the figures, the verdict, the command and the machine', () => {
  const page = withSection('# Speed\n', 'hits', outcome('1', false), 'a toaster');
  expect(page).toContain('| a\\|b | 1 | at least 2: MISSED |');
  expect(page).toContain('`npm run bench -- hits`, on a toaster.');
});

test('a second run replaces its own section and nothing else', () => {
  const build = (result) => {
    const first = `${withSection('# Speed\n', 'hits', outcome(result), 'm')}\nA note.\n`;
    return withSection(first, 'hits-cold', outcome('7'), 'm');
  };
  expect(withSection(build('3'), 'hits', outcome('$&4'), 'm')).toBe(build('$&4'));
});

test("a method stands once, and the machine only where it is not the page's own", () => {
  const first = withSection('# Speed\n\nOn a toaster.\n', 'hits', outcome('1'), 'a toaster');
  const page = withSection(
    withSection(first, 'more', outcome('2'), 'a kettle'),
    'other',
    outcome('3', true, 'Timed.'),
    'a toaster',
  );
  expect([page.match(/Counted/g).length, page.match(/toaster/g).length]).toEqual([1, 1]);
  for (const text of ['The method is that of [Hits](#hits).', 'on a kettle.', 'Timed.']) expect(page).toContain(text);
});

test('figures of the far model get a column', () => {
  const rows = [{ measure: 'wait', result: '1', far: '2' }];
  expect(withSection('', 'hits', { ...outcome(), rows }, 'm')).toContain(
    '| Far model |\n|---|---|---|---|\n| wait | 1 |  | 2 |',
  );
});

test('a section that lost its end is not overwritten', () => {
  expect(() => withSection('<!-- bench hits -->\nA note.', 'hits', outcome('1'), 'm')).toThrow('<!-- end hits -->');
});
