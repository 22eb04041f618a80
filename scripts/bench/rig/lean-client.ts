import { connect } from 'node:net';
import { MiB } from '../../../worker/common/units.ts';

/** Every connection reads into this. */
const buffer = Buffer.alloc(MiB);

/**
 * One connection that sends `next()` each time a reply has ended, until that gives nothing. Bodies are counted and never
 * copied: an HTTP library takes a whole core for them, and would be measured in place of the server.
 * @param check Is given each reply's head, in lower case. It may throw.
 */
export function askInTurn(url: string, next: () => string | undefined, check: (head: string) => void): Promise<void> {
  const { hostname: host, port } = new URL(url);
  const done = Promise.withResolvers<void>();
  let owed = 0;

  function ask(): void {
    const request = next();
    if (request) socket.write(request);
    else done.resolve();
  }

  function receive(length: number): void {
    if (owed === 0) {
      // On loopback a head comes in one read.
      const bodyAt = buffer.subarray(0, length).indexOf('\r\n\r\n') + 4;
      const head = buffer.toString('latin1', 0, bodyAt).toLowerCase();
      check(head);
      owed = bodyAt + Number(/\r\ncontent-length: (\d+)/.exec(head)?.[1]);
    }
    owed -= length;
    if (!(owed >= 0)) throw new Error('A reply does not fit its Content-Length.');
    if (owed === 0) ask();
  }

  function callback(length: number): boolean {
    try {
      receive(length);
    } catch (error) {
      done.reject(error);
    }
    return true;
  }

  const socket = connect({ host, port: Number(port), noDelay: true, onread: { buffer, callback } }, ask);
  socket.on('error', done.reject).on('close', () => done.reject(new Error(`${url} closed the connection.`)));
  return done.promise.finally(() => socket.destroy());
}
