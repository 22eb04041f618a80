import { request as send } from 'node:http';
import { buffer } from 'node:stream/consumers';
import { gunzipSync } from 'node:zlib';

const canonical = (name) => name.replace(/(^|-)[a-z]/g, (start) => start.toUpperCase());

export class CookieJar {
  cookies = new Set();
}

async function follow(method, url, { headers, jar, redirects, signal }) {
  const cookie = jar.cookies.size > 0 ? { cookie: [...jar.cookies].join('; ') } : {};
  const reply = await new Promise((resolve, reject) => {
    send(url, { method, headers: { ...headers, ...cookie }, signal }, resolve)
      .on('error', reject)
      .end();
  });
  for (const line of reply.headers['set-cookie'] ?? []) jar.cookies.add(line.split(';')[0]);
  if (!reply.headers.location || redirects === 0) return reply;
  reply.resume();
  return follow(method, new URL(reply.headers.location, url), { headers, jar, redirects: redirects - 1, signal });
}

/**
 * As k6 does, it reads every body whole, decodes a compressed one, keeps cookies in the VU's jar, and applies the timeout
 * to the entire request. A failure is a reply with status 0, and no exception.
 */
export async function request(method, url, params, vuJar) {
  const { headers, responseType = 'text', timeout = 60_000, redirects = 10, jar = vuJar } = params;
  const signal = AbortSignal.timeout(Math.ceil(timeout));
  try {
    const reply = await follow(method, url, { headers, jar, redirects, signal });
    const answeredAt = performance.now();
    const received = await buffer(reply);
    const bytes = reply.headers['content-encoding'] === 'gzip' ? gunzipSync(received) : received;
    const bodies = { none: () => null, text: () => bytes.toString(), binary: () => new Uint8Array(bytes).buffer };
    return {
      status: reply.statusCode,
      headers: Object.fromEntries(Object.entries(reply.headers).map(([name, value]) => [canonical(name), `${value}`])),
      body: bodies[responseType](),
      error: '',
      error_code: reply.statusCode >= 400 ? 1000 + reply.statusCode : 0,
      timings: { receiving: performance.now() - answeredAt },
    };
  } catch (cause) {
    const broken = `read tcp 127.0.0.1:${40_000 + (process.hrtime()[1] % 9999)}->${new URL(url).host}: ${cause.message}`;
    const [error, error_code] = signal.aborted ? ['request timeout', 1050] : [broken, 1000];
    return { status: 0, headers: {}, body: null, error, error_code, timings: { receiving: 0 } };
  }
}
