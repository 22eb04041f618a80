import { expect, test } from 'vitest';
import { hidesParent } from '../../../worker/common/hidden-parent.ts';

test.each([
  '..%2f',
  '%2E%2E%5C',
  '..;x=1/',
  '..%3b/',
  '..%20/',
  '..+/',
  '.%09./',
  '..%00.mp4/',
  '..%3f/',
  '.../',
  '%252e%252e/',
  '..%252f',
  '%25%32%65%25%32%65/',
  '%25252e%25252e/',
  '%252525252525252e%252525252525252e/',
  '%c0%ae%c0%ae/',
  '..%c0%af',
  '%e0%80%ae%e0%80%ae/',
  '%u002e%u002e/',
  '%EF%BC%8E%EF%BC%8E/',
  '..%EF%BC%8F',
  '%E2%80%A5/',
])('%s could lead out of a folder', (way) => {
  expect(hidesParent(`/paid/film/${way}other.mp4`)).toBe(true);
});

test.each([
  'a..b',
  '..intro',
  '...and%20then',
  'wait...',
  '.hidden',
  '100%',
  '100%2525',
  'caf%E9',
  'a%E2%80%A6',
  '%zz',
])('%s is only a name', (name) => expect(hidesParent(`/${name}/${name}.mp4`)).toBe(false));
