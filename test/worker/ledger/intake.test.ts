import { runInDurableObject } from 'cloudflare:test';
import { env } from 'cloudflare:workers';
import { expect, test } from 'vitest';
import { BATCHES } from '../../../worker/common/paces.ts';
import { ledgerOf } from '../../../worker/ledger/stub.ts';

const key = '/first-play/a.m3u8';

test("a busy Ledger acts on a video's first play at once, and leaves the next for its batch", async () => {
  const playlist = '#EXTM3U\n#EXT-X-TARGETDURATION:6\n#EXTINF:6,\n0.ts\n#EXTINF:6,\n1.ts\n#EXT-X-ENDLIST\n';
  await env.VIDEOS.put(key.slice(1), playlist);
  for (const name of ['0.ts', '1.ts']) await env.VIDEOS.put(`first-play/${name}`, new Uint8Array(1880));
  const ledger = ledgerOf(env, 0);
  const { version } = (await ledger.lookUp(key, key)).manifest;
  for (let batch = 0; batch <= BATCHES.burst; batch++) await ledger.report([]);

  const start = { type: 'seek', key, version, time: 0, instant: false };
  const plays = () =>
    runInDurableObject(ledger, (_, { storage }) =>
      storage.sql.exec('SELECT plays FROM videos WHERE key = ?', key).one(),
    );
  await ledger.report([start]);
  expect(await plays()).toEqual({ plays: 1 });
  await ledger.report([start]);
  expect(await plays()).toEqual({ plays: 1 });
  await ledger.stats();
  expect(await plays()).toEqual({ plays: 2 });
});
