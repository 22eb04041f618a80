import { once } from 'node:events';
import { type IncomingHttpHeaders, type IncomingMessage, request } from 'node:http';

export interface RawOptions {
  method?: string;
  headers?: Record<string, string>;
  /** Disconnects once so many bytes of the body have come. */
  leaveAfter?: number;
}

export interface RawReply {
  readonly status: number;
  readonly headers: IncomingHttpHeaders;
  readonly body: Buffer;
  /** False when the connection ended before the body did, which is how a client sees a failure in mid-reply. */
  readonly complete: boolean;
}

/** One request on a socket of its own. Unlike `fetch`, it sends the path as given and decodes and follows nothing. */
export async function rawRequest(base: string, path: string, options: RawOptions = {}): Promise<RawReply> {
  const { method = 'GET', headers = {}, leaveAfter = Number.POSITIVE_INFINITY } = options;
  const { hostname, port } = new URL(base);
  const sent = request({ hostname, port, path, method, headers, agent: false }).end();
  const [response] = (await once(sent, 'response')) as [IncomingMessage];
  const chunks: Buffer[] = [];
  let received = 0;
  // A broken connection is reported through `complete`.
  for (const side of [sent, response]) side.on('error', () => {});
  response.on('data', (chunk: Buffer) => {
    chunks.push(chunk);
    received += chunk.length;
    if (received >= leaveAfter) sent.destroy();
  });
  await new Promise((resolve) => response.on('close', resolve));
  const { statusCode: status = 0, complete } = response;
  return { status, headers: response.headers, body: Buffer.concat(chunks), complete };
}
