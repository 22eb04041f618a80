import { epochSeconds } from '../../input/dates.ts';
import { Problem, quoted } from '../../input/problem.ts';
import type { Fields, LogEntry, NamedFields } from './format.ts';

/** `date` and `time` are whole seconds, and mark the reply's end. */
export function endOf(fields: Fields): number {
  const milliseconds = fields.optionalNumber('timestamp(ms)');
  if (milliseconds !== undefined) return milliseconds / 1000;
  if (!fields.has('date') && fields.has('timestamp')) return epochSeconds(fields.number('timestamp'));
  const stamp = `${fields.text('date')}T${fields.text('time')}Z`;
  const time = /^\d{4}-/.test(stamp) ? Date.parse(stamp) : Number.NaN;
  if (Number.isNaN(time))
    throw new Problem(`date and time are ${quoted(stamp)}; they must be as the server wrote them.`);
  return time / 1000;
}

/** CloudFront percent-encodes the path as requested once more, so that a space is logged as %2520. */
const asRequested = (logged: string) => logged.replace(/%25(?=[0-9a-f]{2})/gi, '%');

function entryOf(fields: Fields): LogEntry {
  const ended = endOf(fields);
  const status = fields.number('sc-status');
  const [start, last] = [fields.optionalNumber('sc-range-start'), fields.optionalNumber('sc-range-end')];
  const length = fields.optionalNumber('sc-content-len');
  const query = fields.optional('cs-uri-query');
  return {
    began: ended - (fields.optionalNumber('time-taken') ?? 0),
    ended,
    address: fields.text('c-ip'),
    agent: fields.optional('cs(User-Agent)')?.replace(/%(?:25)?20/g, ' '),
    method: fields.word('cs-method') ?? 'GET',
    target: asRequested(fields.text('cs-uri-stem') + (query ? `?${query}` : '')),
    status,
    // sc-bytes counts the headers too.
    sent: Math.min(fields.number('sc-bytes'), length ?? Number.POSITIVE_INFINITY),
    range: start === undefined || last === undefined || last < start ? undefined : { start, end: last + 1 },
    size: status === 200 ? length : undefined,
  };
}

export const cloudFront: NamedFields = {
  name: 'CloudFront',
  advice: 'Add sc-range-start, sc-range-end and time-taken to the fields that CloudFront logs.',
  recognises: (has) => has('cs-uri-stem'),
  open: () => entryOf,
};
