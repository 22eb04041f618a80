import { createHash, createHmac, randomBytes } from 'node:crypto';
import { afterAll, describe, expect, onTestFinished, test } from 'vitest';
import { signPath } from '../../../worker/common/signature.ts';
import { expectBytes, openEdge, useEdge } from '../../support/edge.ts';
import { rawRequest } from '../../support/raw-request.ts';
import { startScriptedOrigin } from '../../support/scripted-origin.ts';

const [origin, elsewhere] = [await startScriptedOrigin(), await startScriptedOrigin()];
afterAll(() => Promise.all([origin.close(), elsewhere.close()]));

async function edgeWith(vars, base = '') {
  const edge = await openEdge({ origin: origin.url + base, vars: { REDIRECT_HOSTS: elsewhere.url, ...vars } });
  onTestFinished(() => edge.close());
  return edge;
}

describe('signed URLs', async () => {
  const [KEY, OLD_KEY] = ['a-key-of-sixteen-or-more', 'the-key-before-this-one'];
  const edge = await useEdge({
    origin: origin.url,
    vars: { SIGNING_KEY: `${KEY},${OLD_KEY}`, IGNORE_QUERY: 'utm_*', STRIP_QUERY: 'ref' },
  });
  const file = origin.add({ path: '/paid/film/a.mp4', headers: { 'cache-control': 'public, max-age=600' } });
  origin.add({ path: '/paid/other/a.mp4' });
  await edge.warm(file.path);
  const sign = (grant, key = KEY) => signPath(key, { path: file.path, expires: Date.now() / 1000 + 600, ...grant });
  const statuses = (path) =>
    Promise.all(
      [edge.url + path, ...['seek', 'map', 'index'].map((name) => edge.route(name, { src: path, t: '1' }))].map(
        async (url) => (await fetch(url, { redirect: 'manual' })).status,
      ),
    );

  test('let a viewer in, under either key, to a reply that no shared cache may keep', async () => {
    for (const key of [KEY, OLD_KEY]) {
      const headers = await expectBytes(edge, file, 0, 5000, {
        path: `${await sign({}, key)}?CMCD=su&utm_source=mail`,
      });
      expect([headers.get('cache-status'), headers.get('cache-control')]).toEqual([
        'Snapseek; hit',
        'private, max-age=600',
      ]);
    }
    const src = await sign();
    expect((await fetch(edge.route('seek', { src, t: '1' }), { redirect: 'manual' })).headers.get('location')).toBe(
      `${src}#t=1`,
    );
    expect(origin.requests.filter(({ url }) => /_\/s\/|CMCD/.test(url))).toEqual([]);
  });

  test.each([
    ['no signature', async () => file.path],
    ['an expired one', () => sign({ expires: Date.now() / 1000 - 5 })],
    ['one with a later expiry', async () => (await sign({ expires: 2e9 })).replace('2000000000', '2000000001')],
    ['one by another key', () => sign({}, 'not-a-key-of-this-edge')],
    ["another file's", async () => (await sign()).replace('/film/', '/other/')],
    ["another query's", async () => `${await sign()}?v=2`],
    ["another folder's", async () => (await sign({ folder: '/paid/film/' })).replace('/film/', '/other/')],
    ['one widened to the folder above', async () => (await sign({ folder: '/paid/film/' })).replace('.2.', '.1.')],
  ])('refuse %s, on a hit and on every route', async (_, pathOf) => {
    expect(await statuses(await pathOf())).toEqual([403, 403, 403, 403]);
  });

  test('hold whether a tracking parameter is added before signing or after', async () => {
    for (const path of [await sign({ path: `${file.path}?ref=a` }), `${await sign()}?ref=b`]) {
      await expectBytes(edge, file, 0, 100, { path });
    }
  });

  test('for a folder cover what is in it, and no way out of it', async () => {
    const inside = origin.add({ path: '/paid/film/720p/1.bin' });
    const prefix = (await sign({ folder: '/paid/film/' })).replace(file.path, '');
    await expectBytes(edge, inside, 0, 100, { path: prefix + inside.path });
    for (const way of ['../', '%2e%2e/', '..%2f', '%2E%2E%5C', '..;/', '..%3b/', '%252e%252e/', '..%20/']) {
      expect([400, 403]).toContain((await rawRequest(edge.url, `${prefix}/paid/film/${way}other/a.mp4`)).status);
    }
    expect(edge.logs.join()).not.toContain(prefix.slice(-20));
  });
});

test("tokens left out of the key share one copy, and each still needs the origin's yes", async () => {
  const edge = await edgeWith({ IGNORE_QUERY: 'sig' });
  const script = ({ url }) => (/sig=token-[AB]/.test(url) ? undefined : { status: 403 });
  const file = origin.add({ script });
  const second = origin.add({ path: `${file.path}?v=2&sig=token-A`, headers: { etag: '"2"' } });
  await edge.warm(`${file.path}?sig=token-A`);

  const shared = await expectBytes(edge, file, 0, 5000, { path: `${file.path}?sig=token-B` });
  expect(shared.get('cache-status')).toBe('Snapseek; hit');
  await expectBytes(edge, second, 0, 5000);
  for (const src of [`${file.path}?sig=token-X`, file.path]) {
    expect((await fetch(edge.url + src)).status).toBe(403);
    expect((await fetch(edge.route('index', { src }))).status).toBe(403);
    expect((await edge.map(src)).format).toBeNull();
  }
  expect((await expectBytes(edge, file, 0, 5000, { path: `${file.path}?sig=token-A` })).get('cache-status')).toBe(
    'Snapseek; hit',
  );
  expect(edge.logs.join() + JSON.stringify(await edge.videos())).not.toContain('token-');
});

test('a secret header reaches the origin, and neither it nor a cookie follows a redirect to another host', async () => {
  const edge = await edgeWith({ ORIGIN_HEADER: 'X-Secret: open-sesame' });
  const moved = elsewhere.add();
  const file = origin.add({
    script: ({ headers }) =>
      headers['x-secret'] === 'open-sesame'
        ? { status: 302, headers: { location: elsewhere.url + moved.path } }
        : { status: 403 },
  });
  await expectBytes(edge, moved, 0, 5000, {
    path: file.path,
    headers: { cookie: 'id=1', authorization: 'Bearer viewer', 'x-secret': 'guess' },
  });
  await edge.warm(file.path);
  expect(moved.requests.length).toBeGreaterThan(1);
  expect(JSON.stringify(moved.requests) + edge.logs.join()).not.toMatch(/sesame|id=1|Bearer/);
});

test("behind a login of the operator's own, viewers' credentials can be kept from the origin and the cache used", async () => {
  const edge = await edgeWith({ FORWARD_CREDENTIALS: 'false' });
  const file = origin.add();
  const headers = { authorization: 'Bearer viewer', cookie: 'id=1' };
  await expectBytes(edge, file, 0, 5000, { headers });
  await edge.warm(file.path);
  expect((await expectBytes(edge, file, 0, 5000, { headers })).get('cache-status')).toBe('Snapseek; hit');
  expect(JSON.stringify(file.requests)).not.toMatch(/Bearer|id=1/);
});

/** Signature Version 4 as S3 checks it, worked out apart from the library that signs. */
function hasValidSignature({ url, headers }, secret) {
  const [, scope, names, signature] =
    /Credential=AKID\/([^,]+), SignedHeaders=([^,]+), Signature=(\w+)/.exec(headers.authorization) ?? [];
  if (!scope?.endsWith('/eu-west-1/s3/aws4_request')) return false;
  const signed = names
    .split(';')
    .map((name) => `${name}:${headers[name]}\n`)
    .join('');
  const canonical = ['GET', url, '', signed, names, headers['x-amz-content-sha256']].join('\n');
  const text = [
    'AWS4-HMAC-SHA256',
    headers['x-amz-date'],
    scope,
    createHash('sha256').update(canonical).digest('hex'),
  ].join('\n');
  return (
    [...scope.split('/'), text]
      .reduce((key, part) => createHmac('sha256', key).update(part).digest(), `AWS4${secret}`)
      .toString('hex') === signature
  );
}

test('an S3 origin gets signed requests for objects, and never a listing or a sub-resource', async () => {
  const edge = await edgeWith(
    { S3_ACCESS_KEY_ID: 'AKID', S3_SECRET_ACCESS_KEY: 's3cret', S3_REGION: 'eu-west-1' },
    '/bucket',
  );
  const script = (request) => (hasValidSignature(request, 's3cret') ? undefined : { status: 403 });
  const file = origin.add({ path: '/bucket/my%20film.mp4', script });
  const listing = origin.add({ path: '/bucket/', script });
  await expectBytes(edge, file, 0, 5000, {
    path: '/my%20film.mp4?acl',
    headers: { 'x-amz-request-payer': 'requester' },
  });
  await edge.warm('/my%20film.mp4');
  await expectBytes(edge, file, 0, file.size, { path: '/my%20film.mp4' });
  expect((await fetch(`${edge.url}/?list-type=2`)).status).toBe(404);
  expect(listing.requests).toEqual([]);
  expect(JSON.stringify(file.requests)).not.toMatch(/\?acl|request-payer/);
});

test('an origin that has been given a base path is not left by any spelling of ".."', async () => {
  const edge = await edgeWith({}, '/public');
  const secret = origin.add({ path: '/secret.mp4', bytes: randomBytes(100) });
  for (const path of ['/../secret.mp4', '/%2e%2e/secret.mp4', '/..%2Fsecret.mp4']) {
    expect([400, 404]).toContain((await rawRequest(edge.url, path)).status);
  }
  expect(secret.requests).toEqual([]);
});
