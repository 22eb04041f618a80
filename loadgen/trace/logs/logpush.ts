import { Dates, epochSeconds } from '../input/dates.ts';
import { Problem, quoted } from '../input/problem.ts';
import { contentRange, Fields, type LogFormat } from './format.ts';

export const logpush: LogFormat = {
  name: 'Cloudflare Logpush',
  rangeAdvice: 'Add the response header content-range as a custom field, and ResponseHeaders to the Logpush job.',
  recognises: (line) => line.startsWith('{') && /"(EdgeStartTimestamp|ClientRequest(URI|Path))"/i.test(line),
  open() {
    const dates = new Dates();
    const timeIn = (fields: Fields, name: string) => {
      const text = fields.text(name);
      const time = /^[\d.]+$/.test(text) ? epochSeconds(fields.number(name)) : dates.read(text);
      if (time === undefined || dates.order.takeDoubt())
        throw new Problem(`${name} is ${quoted(text)}; it must be Unix time or RFC 3339.`);
      return time;
    };
    return (line) => {
      const fields = Fields.ofJson(line);
      // A Worker's own requests to the origin are logged too.
      if ((fields.optional('ClientRequestSource') ?? 'eyeball').toLowerCase() !== 'eyeball') return undefined;
      const began = timeIn(fields, 'EdgeStartTimestamp');
      return {
        began,
        ended: fields.optional('EdgeEndTimestamp') ? timeIn(fields, 'EdgeEndTimestamp') : began,
        client: `${fields.text('ClientIP')} ${fields.optional('ClientRequestUserAgent')}`,
        method: fields.optional('ClientRequestMethod') ?? 'GET',
        target: fields.optional('ClientRequestURI') ?? fields.text('ClientRequestPath'),
        status: fields.number('EdgeResponseStatus'),
        sent: fields.optionalNumber('EdgeResponseBodyBytes') ?? fields.number('EdgeResponseBytes'),
        ...contentRange(fields.within('ResponseHeaders').optional('content-range') ?? ''),
      };
    };
  },
};
