import { Dates } from '../../input/dates.ts';
import { Problem } from '../../input/problem.ts';
import { requestIn } from './combined.ts';
import type { LogFormat } from './format.ts';

/** Owner, bucket, time, address, requester, id, operation, key, request, status, error, sent, size, two timings, referrer, agent. */
const LINE =
  /^\S+ \S+ \[([^\]]+)\] (\S+) \S+ \S+ [A-Z0-9]+\.\S+ \S+ (?:"([^"]*)"|-) (\S+) \S+ (\S+) \S+ (\S+) \S+ (?:"[^"]*"|-) (?:"([^"]*)"|-)/;

const S3 = {
  name: 'Amazon S3',
  advice: "S3 cannot log ranges. Import the log of the CDN in front of it, or the player's events.",
};

export const s3: LogFormat = (firstLine) => {
  if (!LINE.test(firstLine)) return undefined;
  const dates = new Dates();
  return {
    server: S3,
    read(line) {
      const [, stamp = '', address = '', request = '', status, sent, tookMs, agent] = LINE.exec(line) ?? [];
      const began = dates.read(stamp);
      if (began === undefined) throw new Problem('it is not a whole S3 log line.');
      const ended = began + (Number(tookMs) || 0) / 1000;
      return {
        began,
        ended,
        address,
        agent,
        ...requestIn(request),
        status: Number(status) || 0,
        sent: Number(sent) || 0,
      };
    },
  };
};
