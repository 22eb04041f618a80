import { once } from 'node:events';
import { createServer, type IncomingMessage, type ServerResponse } from 'node:http';
import type { AddressInfo } from 'node:net';
import { setImmediate as nextTurn, setTimeout as sleep } from 'node:timers/promises';
import type { CatalogueEntry } from '../../loadgen/trace/trace.ts';
import { KiB } from '../../worker/common/units.ts';
import { catalogueLibrary } from './catalogue/catalogue.ts';
import { folderLibrary } from './folder.ts';
import { planReply, type Reply } from './reply.ts';
import { decodePath, type Library, type Resource } from './resource.ts';

export interface OriginOptions {
  dir?: string | undefined;
  /** Videos to make up, where `dir` has no file of the same name. */
  catalogue?: readonly CatalogueEntry[] | undefined;
  /** The address to listen on. By default, loopback. */
  host?: string | undefined;
  /** By default, any free port. */
  port?: number | undefined;
  /** The wait before the first byte of each reply. */
  delaySeconds?: number | undefined;
  /** The rate of each connection. By default there is no limit. */
  bitsPerSecond?: number | undefined;
  /** With a rate: sends this many bytes at a time, evenly spaced, as a network does. It keeps a core busy. */
  packetBytes?: number | undefined;
  /** Sees each request after the delay. It returns true when it has answered in the origin's place. */
  intercept?: (request: IncomingMessage, response: ServerResponse) => unknown;
}

/** The counters are live, and may be set back to 0. */
export interface Origin {
  /** With no slash at the end. */
  readonly url: string;
  requests: number;
  /** Body bytes handed to the sockets. */
  bytesSent: number;
  /** Requests that are still being answered. */
  active: number;
  /** May be changed while it runs. */
  delaySeconds: number;
  close(): Promise<void>;
}

const CORS = new Map([
  ['access-control-allow-origin', '*'],
  ['access-control-allow-headers', '*'],
  ['access-control-expose-headers', '*'],
  ['timing-allow-origin', '*'],
]);
const LARGEST_CHUNK = 128 * KiB;
/** A limited connection sends this many seconds' worth at a time. */
const PACE = 0.01;
/** How far a connection may catch up after a late timer or a slow reader. */
const CATCH_UP_MS = 50;

/** A server on every address is reached on loopback too. */
function urlOf({ address, family, port }: AddressInfo): string {
  if (address === '0.0.0.0' || address === '::') return `http://127.0.0.1:${port}`;
  return `http://${family === 'IPv6' ? `[${address}]` : address}:${port}`;
}

/** Serves files as a distant origin would. */
export async function startOrigin(options: OriginOptions): Promise<Origin> {
  const {
    dir,
    host = '127.0.0.1',
    port = 0,
    delaySeconds = 0,
    bitsPerSecond = Number.POSITIVE_INFINITY,
    packetBytes,
    intercept,
  } = options;
  const libraries: Library[] = dir === undefined ? [] : [folderLibrary(dir)];
  if (options.catalogue) libraries.push(await catalogueLibrary(options.catalogue));

  async function find(url: string): Promise<Resource | undefined> {
    const path = decodePath(url);
    if (path === undefined) return undefined;
    for (const library of libraries) {
      const resource = await library(path);
      if (resource) return resource;
    }
    return undefined;
  }

  async function sendBody(resource: Resource, { start, end }: Reply, response: ServerResponse, signal: AbortSignal) {
    const bytesPerSecond = bitsPerSecond / 8;
    const step = packetBytes ?? Math.min(LARGEST_CHUNK, Math.ceil(bytesPerSecond * PACE));
    let due = performance.now();
    for (let at = start; at < end && !signal.aborted; at += step) {
      const chunk = await resource.read(at, Math.min(end, at + step));
      const now = performance.now();
      due = Math.max(due, packetBytes ? now : now - CATCH_UP_MS) + (1000 * chunk.length) / bytesPerSecond;
      // A timer cannot wait for less than a millisecond.
      if (packetBytes) while (performance.now() < due) await nextTurn();
      else if (due > now) await sleep(due - now, undefined, { signal });
      origin.bytesSent += chunk.length;
      if (!response.write(chunk)) await once(response, 'drain', { signal });
    }
  }

  async function answer(request: IncomingMessage, response: ServerResponse, signal: AbortSignal) {
    if (origin.delaySeconds > 0) await sleep(origin.delaySeconds * 1000, undefined, { signal });
    response.setHeaders(CORS);
    if ((await intercept?.(request, response)) === true) return;
    const { method, url = '/' } = request;
    if (method !== 'GET' && method !== 'HEAD') {
      response.writeHead(method === 'OPTIONS' ? 204 : 405, { allow: 'GET, HEAD, OPTIONS' }).end();
      return;
    }
    const resource = await find(url);
    if (!resource) {
      response.writeHead(404, { 'content-type': 'text/plain' }).end('No such file.\n');
      return;
    }
    try {
      const reply = planReply(resource, request.headers);
      response.writeHead(reply.status, reply.headers);
      if (method === 'GET') await sendBody(resource, reply, response, signal);
      response.end();
    } finally {
      await resource.close?.();
    }
  }

  // An idle connection outlasts any client's pool, so that the origin never closes one just as it is reused.
  const server = createServer({ keepAliveTimeout: 600_000 }, (request, response) => {
    const left = new AbortController();
    origin.requests++;
    origin.active++;
    response.once('close', () => {
      origin.active--;
      if (!response.writableFinished) left.abort();
    });
    answer(request, response, left.signal).catch((error: Error) => {
      if (response.headersSent || left.signal.aborted) response.destroy();
      else response.writeHead(500, { 'content-type': 'text/plain' }).end(`${error.message}\n`);
    });
  });
  await once(server.listen({ port, host, backlog: 4096 }), 'listening');

  const origin: Origin = {
    url: urlOf(server.address() as AddressInfo),
    requests: 0,
    bytesSent: 0,
    active: 0,
    delaySeconds,
    close: () =>
      new Promise((closed) => {
        server.close(() => closed());
        server.closeAllConnections();
      }),
  };
  return origin;
}
