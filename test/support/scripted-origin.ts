import { once } from 'node:events';
import { createServer, type IncomingHttpHeaders, type IncomingMessage, type ServerResponse } from 'node:http';
import type { AddressInfo } from 'node:net';
import { Readable } from 'node:stream';
import { pipeline } from 'node:stream/promises';
import { gzipSync } from 'node:zlib';
import type { Extent } from '../../worker/common/extent.ts';

const CHUNK = 65_536;

/** A header set to null is left out. Names are in lower case. */
type Headers = Record<string, string | null>;

export interface SeenRequest {
  readonly method: string;
  /** The path and query exactly as sent. */
  readonly url: string;
  readonly headers: IncomingHttpHeaders;
  /** The bytes asked for, if the request has a Range that the file can satisfy. */
  readonly range: Extent | undefined;
}

/** How one reply departs from an honest one. */
export interface Deviation {
  /** Answers with this status and `body` instead of the file. */
  status?: number;
  body?: string;
  headers?: Headers;
  /** Sends these bytes as a 206, or the whole file as a 200, whatever was asked for. */
  send?: Extent | 'whole';
  gzip?: boolean;
  /** Closes the connection after so many bytes of the body. */
  cutAfter?: number;
}

/** `count` is 1 for the file's first request. Returning nothing gives an honest reply. */
export type Script = (request: SeenRequest, count: number) => Deviation | undefined | Promise<Deviation | undefined>;

export interface Content {
  /** Real bytes. Without them the file is `size` bytes (2.5 MiB by default) of a pattern that takes no memory. */
  bytes?: Uint8Array;
  size?: number;
  /** By default `etag: "a"` and `content-type: video/mp4`. */
  headers?: Headers;
}

let seeds = 0;

/** Every four bytes depend on the seed and on their whole position, so a misplaced or stale byte always shows. */
function pattern(seed: number, start: number, end: number): Buffer {
  const first = Math.floor(start / 4);
  const words = new Uint32Array(Math.ceil(end / 4) - first);
  for (let at = 0; at < words.length; at++) {
    const mixed = Math.imul(first + at + Math.imul(seed, 0x632b_e5ab), 0x9e37_79b1);
    words[at] = mixed ^ (mixed >>> 15);
  }
  return Buffer.from(words.buffer, start % 4, end - start);
}

export class OriginFile {
  readonly path: string;
  readonly requests: SeenRequest[] = [];
  script: Script | undefined;
  /** Body bytes handed to the socket. */
  bytesSent = 0;
  /** Replies still being sent. */
  active = 0;
  size = 0;
  headers: Headers = {};
  /** The current version's bytes. The function goes on giving that version after a `replace`. */
  slice!: (start?: number, end?: number) => Buffer;

  constructor(path: string, content: Content) {
    this.path = path;
    this.replace(content);
  }

  /** Puts a new version, with other bytes, under the same name. */
  replace({ bytes, size = bytes?.length ?? 2_621_440, headers }: Content): void {
    const seed = ++seeds;
    this.size = size;
    this.headers = { etag: '"a"', 'content-type': 'video/mp4', 'accept-ranges': 'bytes', ...headers };
    this.slice = (start = 0, end = size) =>
      bytes ? Buffer.from(bytes.buffer, bytes.byteOffset + start, end - start) : pattern(seed, start, end);
  }
}

function rangeOf(header: string | undefined, size: number): Extent | 'unsatisfiable' | undefined {
  const [, first, last] = /^bytes=(\d*)-(\d*)$/.exec(header ?? '') ?? [];
  if (!first && !last) return undefined;
  const start = first ? Number(first) : Math.max(0, size - Number(last));
  const end = first && last ? Math.min(size, Number(last) + 1) : size;
  return start < end ? { start, end } : 'unsatisfiable';
}

function writeHead(response: ServerResponse, status: number, headers: Headers): ServerResponse {
  return response.writeHead(status, Object.fromEntries(Object.entries(headers).filter(([, value]) => value !== null)));
}

async function reply(file: OriginFile, request: IncomingMessage, response: ServerResponse, seen: SeenRequest) {
  const deviation = (await file.script?.(seen, file.requests.length)) ?? {};
  const { size, slice, headers } = file;
  const bare = (status: number, own: Headers, body = '') =>
    writeHead(response, status, { ...own, ...deviation.headers }).end(body);
  if (deviation.status) return bare(deviation.status, { 'content-type': 'text/html' }, deviation.body);

  const { 'if-range': ifRange, 'if-match': ifMatch, 'if-none-match': ifNoneMatch } = request.headers;
  const strong = headers.etag?.startsWith('"') ? headers.etag : undefined;
  if (ifMatch && ifMatch !== strong) return bare(412, {});
  const since = request.headers['if-modified-since'];
  if (ifNoneMatch ? ifNoneMatch === headers.etag : since && since === headers['last-modified'])
    return bare(304, headers);
  const current = !ifRange || ifRange === strong || ifRange === headers['last-modified'];
  const asked = deviation.send ?? (current ? rangeOf(request.headers.range, size) : undefined);
  if (asked === 'unsatisfiable') return bare(416, { 'content-range': `bytes */${size}` });

  const partial = typeof asked === 'object';
  const { start, end } = partial ? asked : { start: 0, end: size };
  const zipped = deviation.gzip ? gzipSync(slice(start, end), { level: 0 }) : undefined;
  const length = zipped?.length ?? end - start;
  writeHead(response, partial ? 206 : 200, {
    ...headers,
    'content-length': String(length),
    'content-range': partial ? `bytes ${start}-${end - 1}/${size}` : null,
    ...(zipped && { 'content-encoding': 'gzip' }),
    ...deviation.headers,
  });
  if (request.method === 'HEAD') return response.end();

  const sent = Math.min(length, deviation.cutAfter ?? length);
  function* chunks() {
    for (let at = 0; at < sent; at += CHUNK) {
      const to = Math.min(sent, at + CHUNK);
      file.bytesSent += to - at;
      yield zipped?.subarray(at, to) ?? slice(start + at, start + to);
    }
  }
  response.flushHeaders();
  await pipeline(Readable.from(chunks(), { objectMode: false }), response, { end: sent === length });
  if (sent < length) response.socket?.end();
}

/** An origin on loopback whose files are honest until a script says otherwise. */
export async function startScriptedOrigin() {
  const files = new Map<string, OriginFile>();
  const requests: SeenRequest[] = [];
  const server = createServer((request, response) => {
    const { method = 'GET', url = '/', headers } = request;
    const file = files.get(url) ?? files.get(url.replace(/\?.*/, ''));
    const range = file && rangeOf(headers.range, file.size);
    const seen = { method, url, headers, range: typeof range === 'object' ? range : undefined };
    requests.push(seen);
    if (!file) return void response.writeHead(404, { 'content-type': 'text/html' }).end('<h1>Not found</h1>');
    file.requests.push(seen);
    file.active++;
    response.on('close', () => file.active--);
    // A client that leaves fails the pipeline, which is no fault of the origin.
    reply(file, request, response, seen).catch(() => response.destroy());
  });
  server.keepAliveTimeout = 0;
  await once(server.listen(0, '127.0.0.1'), 'listening');

  return {
    url: `http://127.0.0.1:${(server.address() as AddressInfo).port}`,
    /** Every request, those for no file too. */
    requests,
    /** Adds a file, by default under a new name, so that tests can share one edge and each start cold. */
    add({ path = `/v${files.size}.mp4`, script, ...content }: Content & { path?: string; script?: Script } = {}) {
      const file = new OriginFile(path, content);
      file.script = script;
      files.set(path, file);
      return file;
    },
    async close() {
      server.closeAllConnections();
      await once(server.close(), 'close');
    },
  };
}
