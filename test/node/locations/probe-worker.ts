// A Worker that makes the calls that a test names, so that the model itself can be tested.
import { DurableObject } from 'cloudflare:workers';

let isolate: string;
const many = (count, work) => Promise.all(Array.from({ length: count }, work));

async function timed(work) {
  const began = Date.now();
  return { value: (await work()) ?? null, seconds: (Date.now() - began) / 1000 };
}

export class Ledger extends DurableObject {
  async store() {
    this.ctx.storage.sql.exec('CREATE TABLE IF NOT EXISTS rows (value)');
    this.ctx.storage.sql.exec('INSERT INTO rows VALUES (1), (2), (3)');
    await this.ctx.storage.setAlarm(Date.now());
    return timed(() => many(7, () => this.env.PIECES.head('none')));
  }

  alarm() {}
}

const orders = {
  isolate: () => (isolate ??= crypto.randomUUID()),
  kvGet: (env, key) => env.MANIFESTS.get(key, { type: 'json', cacheTtl: 60 }),
  kvPut: (env, key, value) => env.MANIFESTS.put(key, JSON.stringify(value)),
  r2Put: async (env, key) => (await env.PIECES.put(key, 'abc')).size,
  r2Get: async (env, key) => (await env.PIECES.get(key, { range: { offset: 1, length: 2 } })).text(),
  object: (env) => env.LEDGER.getByName('one').store(),
  cachePut(_, key, text, control = 'max-age=60') {
    const { readable, writable } = new FixedLengthStream(text.length);
    new Response(text).body.pipeTo(writable);
    return caches.default.put(
      `http://site/${key}`,
      new Response(readable, { headers: { 'cache-control': control, own: key } }),
    );
  },
  async cacheMatch(_, key, headers) {
    const response = await caches.default.match(new Request(`http://site/${key}`, { headers }));
    return response && [response.status, response.headers.get('own'), await response.text()];
  },
};

export default {
  async fetch(request, env) {
    const [order, ...values] = await request.json();
    if (order !== 'callsWhileStreaming') return Response.json(await timed(() => orders[order](env, ...values)));
    const pull = async (controller) => {
      const outcome = await many(values[0], () => env.PIECES.head('none')).then(() => 'made', String);
      controller.enqueue(new TextEncoder().encode(JSON.stringify({ value: outcome })));
      controller.close();
    };
    return new Response(new ReadableStream({ pull }, { highWaterMark: 0 }));
  },
};
