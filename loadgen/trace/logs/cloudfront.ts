import { Problem, quoted } from '../input/problem.ts';
import { Fields, type LogEntry, type LogFormat } from './format.ts';

const rangeAdvice = 'Add sc-range-start and sc-range-end to the fields that CloudFront logs.';

/** `date` and `time` are whole seconds, and mark the reply's end. */
function endOf(fields: Fields): number {
  const milliseconds = fields.optionalNumber('timestamp(ms)');
  if (milliseconds !== undefined) return milliseconds / 1000;
  const stamp = `${fields.text('date')}T${fields.text('time')}Z`;
  const time = /^\d{4}-/.test(stamp) ? Date.parse(stamp) : Number.NaN;
  if (Number.isNaN(time))
    throw new Problem(`date and time are ${quoted(stamp)}; they must be as CloudFront wrote them.`);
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
    client: `${fields.text('c-ip')} ${fields.optional('cs(User-Agent)')}`,
    method: fields.optional('cs-method') ?? 'GET',
    target: asRequested(fields.text('cs-uri-stem') + (query ? `?${query}` : '')),
    status,
    // sc-bytes counts the headers too.
    sent: Math.min(fields.number('sc-bytes'), length ?? Number.POSITIVE_INFINITY),
    range: start === undefined || last === undefined || last < start ? undefined : { start, end: last + 1 },
    size: status === 200 ? length : undefined,
  };
}

export const cloudFront: LogFormat = {
  name: 'CloudFront',
  rangeAdvice,
  recognises: (line) => /^#(Version|Fields):/i.test(line),
  open() {
    let places: Map<string, number> | undefined;
    return (line) => {
      if (/^#Fields:/i.test(line)) {
        const names = line.toLowerCase().replace('#fields:', '').trim().split(/\s+/);
        places = new Map(names.map((name, at) => [name, at]));
      }
      if (line.startsWith('#')) return undefined;
      if (!places) throw new Problem('no #Fields line comes before it.');
      const values = line.split(/\s+/);
      if (values.length !== places.size)
        throw new Problem(`it has ${values.length} fields and #Fields names ${places.size}.`);
      return entryOf(new Fields((name) => values[places?.get(name.toLowerCase()) ?? -1]));
    };
  },
};

export const cloudFrontJson: LogFormat = {
  name: 'CloudFront',
  rangeAdvice,
  recognises: (line) => line.startsWith('{') && /"cs-uri-stem"/i.test(line),
  open: () => (line) => entryOf(Fields.ofJson(line)),
};
