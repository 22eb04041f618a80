import { Dates } from '../../input/dates.ts';
import { cloudFront, endOf } from './cloudfront.ts';
import { NGINX, requestIn } from './combined.ts';
import { type NamedFields, rangeIn } from './format.ts';

const logpush: NamedFields = {
  name: 'Cloudflare Logpush',
  advice: 'Add the response header content-range as a custom field, and ResponseHeaders to the Logpush job.',
  recognises: (has) => ['EdgeStartTimestamp', 'ClientRequestURI', 'ClientRequestPath'].some(has),
  open() {
    const dates = new Dates();
    return (fields) => {
      const began = fields.time('EdgeStartTimestamp', dates);
      return {
        began,
        ended: fields.optional('EdgeEndTimestamp') ? fields.time('EdgeEndTimestamp', dates) : began,
        address: fields.text('ClientIP'),
        agent: fields.optional('ClientRequestUserAgent'),
        method: fields.word('ClientRequestMethod') ?? 'GET',
        target: fields.optional('ClientRequestURI') ?? fields.text('ClientRequestPath'),
        status: fields.number('EdgeResponseStatus'),
        sent: fields.optionalNumber('EdgeResponseBodyBytes') ?? fields.number('EdgeResponseBytes'),
        ...rangeIn(fields.within('ResponseHeaders').optional('content-range')),
        // A Worker's own requests to the origin are logged too.
        internal: (fields.word('ClientRequestSource') ?? 'eyeball').toLowerCase() !== 'eyeball',
      };
    };
  },
};

const caddy: NamedFields = {
  name: 'Caddy',
  advice: "Keep resp_headers and duration in Caddy's access log.",
  recognises: (has) => has('request') && has('logger') && has('size'),
  open() {
    const dates = new Dates();
    return (fields) => {
      // Caddy's other messages may share the file.
      if (!fields.optional('logger')?.startsWith('http.log.access')) return undefined;
      const request = fields.within('request');
      const ended = fields.time('ts', dates);
      return {
        began: ended - (fields.optionalNumber('duration') ?? 0),
        ended,
        address: request.optional('client_ip') ?? request.text('remote_ip'),
        agent: request.within('headers').optional('User-Agent'),
        method: request.text('method'),
        target: request.text('uri'),
        status: fields.number('status'),
        sent: fields.number('size'),
        ...rangeIn(fields.within('resp_headers').optional('Content-Range')),
      };
    };
  },
};

/** With each field named for its variable. */
const nginx: NamedFields = {
  name: NGINX.name,
  advice: "Add msec, request_time and sent_http_content_range to nginx's log_format, each under its variable's name.",
  recognises: (has) => has('remote_addr') && (has('request') || has('request_uri')),
  open() {
    const dates = new Dates();
    return (fields) => {
      const clock = ['msec', 'time_iso8601', 'time_local', 'timestamp', 'time'].find((name) => fields.has(name));
      const ended = fields.time(clock ?? 'msec', dates);
      const took = fields.optionalNumber('request_time');
      const request =
        fields.optional('request') ?? `${fields.optional('request_method') ?? 'GET'} ${fields.optional('request_uri')}`;
      return {
        began: ended - (took ?? 0),
        ended,
        untimed: took === undefined,
        address: fields.optional('http_x_forwarded_for')?.split(',', 1)[0] ?? fields.text('remote_addr'),
        agent: fields.optional('http_user_agent'),
        ...requestIn(request),
        status: fields.number('status'),
        sent: fields.optionalNumber('bytes_sent') ?? fields.number('body_bytes_sent'),
        ...rangeIn(fields.optional('sent_http_content_range') ?? fields.optional('http_range')),
      };
    };
  },
};

/** The same layout as CloudFront's, but its time-taken is milliseconds. */
const iis: NamedFields = {
  name: 'IIS',
  advice:
    "In IIS's W3C logging, select sc-bytes and time-taken, and add the request header Range as a custom field named Range.",
  recognises: (has) => has('cs-uri-stem') && ['s-ip', 's-sitename', 'sc-substatus', 'sc-win32-status'].some(has),
  open: () => (fields) => {
    const ended = endOf(fields);
    const [tookMs, sent] = [fields.optionalNumber('time-taken'), fields.optionalNumber('sc-bytes')];
    const query = fields.optional('cs-uri-query');
    return {
      began: ended - (tookMs ?? 0) / 1000,
      ended,
      untimed: tookMs === undefined || sent === undefined,
      address: fields.text('c-ip'),
      agent: fields.optional('cs(User-Agent)')?.replaceAll('+', ' '),
      method: fields.word('cs-method') ?? 'GET',
      target: fields.text('cs-uri-stem') + (query ? `?${query}` : ''),
      status: fields.number('sc-status'),
      sent: sent ?? 0,
      ...rangeIn(fields.optional('Range') ?? fields.optional('cs(Range)')),
    };
  },
};

export const NAMED_FIELDS = [iis, cloudFront, logpush, caddy, nginx];
