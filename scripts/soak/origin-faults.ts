import type { IncomingMessage, ServerResponse } from 'node:http';
import { setTimeout as sleep } from 'node:timers/promises';
import type { Random } from '../../loadgen/random.ts';

/** Spoils one request, as the test origin's `intercept`. */
export type OriginFault = (request: IncomingMessage, response: ServerResponse, random: Random) => unknown;

export const ORIGIN_FAULTS = {
  'origin cuts a reply'(_, response, random) {
    const write = response.write.bind(response);
    let allowed = Math.floor(random() ** 2 * 1e6);
    response.write = (chunk: Buffer) => {
      if (allowed >= 0 && chunk.length > allowed) write(chunk.subarray(0, allowed), () => response.destroy());
      allowed -= chunk.length;
      return allowed >= 0 && write(chunk);
    };
  },
  'origin drops a connection'(_, response) {
    response.destroy();
    return true;
  },
  'origin answers 503'(_, response) {
    response.writeHead(503, { 'content-type': 'text/html' }).end('<h1>Busy</h1>');
    return true;
  },
  'origin ignores Range'(request) {
    delete request.headers.range;
  },
  'origin is slow': (_request, _response, random) => sleep(3000 * random()),
} satisfies Record<string, OriginFault>;
