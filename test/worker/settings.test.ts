import { env } from 'cloudflare:workers';
import { expect, test } from 'vitest';
import { app } from '../../worker/index.ts';
import { parseSettings } from '../../worker/settings.ts';

const ORIGINS = 'https://videos.example.com';

test('only ORIGINS is required, and an empty setting counts as not set', () => {
  expect(parseSettings({ ORIGINS, MAX_DRIFT: '' })).toMatchObject({
    CACHE_BUDGET: 10e9,
    SEGMENT_SIZE: { seconds: 10 },
  });
  expect(() => parseSettings({})).toThrow(/^ORIGINS must be .*https:\/\//);
});

test('settings are read as people write them, and as TOML numbers and lists', () => {
  const vars = {
    ORIGINS: ['https://a.example/v/', 'http://b.example:81'],
    CACHE_BUDGET: '1.5 GiB',
    SEGMENT_SIZE: '2MB',
    LEDGER_SHARDS: 4,
  };
  expect(parseSettings(vars)).toMatchObject({
    ORIGINS: ['https://a.example/v', 'http://b.example:81'],
    CACHE_BUDGET: 1.5 * 2 ** 30,
    SEGMENT_SIZE: { bytes: 2e6 },
    LEDGER_SHARDS: 4,
  });
});

test.each([
  ['ORIGINS', 'videos.example.com', 'https://'],
  ['ORIGINS', 'https://user:secret@videos.example.com', 'no user name'],
  ['CACHE_BUDGET', '10 gigs', '10GB'],
  ['POLICY', 'lfu', 'expseg-fsjs'],
  ['SEGMENT_SIZE', '10', 'a duration'],
  ['PREFIX_PERCENT', '150', 'from 1 to 100'],
  ['LEDGER_SHARDS', '1.5', 'whole number'],
  ['SIGNING_KEY', 'secret', '16 characters'],
  ['ORIGIN_HEADER', 'secret', 'X-Secret: value'],
  ['CORS_ORIGINS', 'example.com', 'https://example.com'],
])('a wrong %s (%s) is named with its form, and its value is not repeated', (name, value, form) => {
  const attempt = () => parseSettings({ ORIGINS, [name]: value });
  expect(attempt).toThrow(new RegExp(`^${name} must be .*${form}`));
  expect(attempt).not.toThrow('secret');
});

test.each([
  [{ CACHE_BUDGET: 'lots', POLICY: 'x' }, /POLICY must be .* CACHE_BUDGET must be/],
  [{ S3_ACCESS_KEY_ID: 'id' }, /set together/],
  [{ ORIGINS: 'r2://FILMS' }, /FILMS must be bound/],
  [{ PIECES: undefined }, /PIECES must be bound/],
])('a misconfigured Worker says why on every route: %o', async (vars, reason) => {
  for (const path of ['/_/health', '/a.mp4']) {
    const response = await app.request(path, {}, { ...env, ...vars });
    expect(response.status).toBe(500);
    expect((await response.json()).error).toMatch(reason);
  }
});
