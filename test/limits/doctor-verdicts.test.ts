import { readFile } from 'node:fs/promises';
import { afterAll, expect, test } from 'vitest';
import { makeClip } from '../../cli/clips/clip.ts';
import { examine } from '../../cli/doctor/examine.ts';
import { useField } from '../support/field.ts';
import { CASE_VARS, originCases } from '../support/origin-cases.ts';
import { startScriptedOrigin } from '../support/scripted-origin.ts';

const {
  origin,
  other: allowed,
  edge,
} = await useField({ allowOther: true, vars: { POLICY: 'adaptive', SEGMENT_SIZE: '4s', ...CASE_VARS } });
const stranger = await startScriptedOrigin();
afterAll(stranger.close);
const vars = { ...CASE_VARS, REDIRECT_HOSTS: new URL(allowed.url).host };
const clip = await readFile(await makeClip({ seconds: 20, bitrate: 150_000 }));
const CASES = originCases({ origin, allowed, stranger }, clip);

/** What a viewer gets once the video has been warmed, under the name that the edge leads that viewer to. */
async function getsKeptPoints(path) {
  const reply = await fetch(edge.url + path, { redirect: 'manual' });
  await reply.body?.cancel();
  const location = reply.headers.get('location');
  const src = location?.startsWith('/') ? location : path;
  await (await edge.admin('warm', { src, wait: '1' }, 'POST')).arrayBuffer();
  const { points } = await edge.map(src);
  await edge.purge({ src });
  return points.length > 0;
}

async function faultsAt(server, path) {
  const { findings } = await examine(new URL(path, server.url), {}, { vars });
  return findings.filter(({ status }) => status === 'fail');
}

test.each(CASES)('doctor says what the edge does with %s', async (_, cause, build) => {
  const path = build();
  const faults = { origin: await faultsAt(origin, path), edge: await faultsAt(edge, path) };
  expect(await getsKeptPoints(path)).toBe(cause === undefined);
  for (const found of Object.values(faults)) {
    if (cause === undefined) expect(found).toEqual([]);
    else expect(found.map((fault) => fault.cause)).toContain(cause);
  }
});

test.each([
  ['Vary: User-Agent', /"Vary: User-Agent".*IGNORE_VARY/],
  ['private', /"Cache-Control: private, max-age=60"/],
  ['a date of now', /^validator .*Last-Modified is the time/],
  ['a redirect to another host', new RegExp(`redirects to ${new URL(stranger.url).host}.*REDIRECT_HOSTS`)],
  ['a Referer wanted', /403.*ORIGIN_HEADER/],
  ['private segments', /\/0\.ts cannot be cached/],
])('with %s, doctor names the header, host or file, and the remedy', async (name, words) => {
  const [, , build] = CASES.find(([title]) => title === name);
  for (const server of [origin, edge]) {
    const [{ check, found, advice }] = await faultsAt(server, build());
    expect(`${check} ${found} ${advice}`).toMatch(words);
    expect(found).not.toContain('secret');
  }
});
