import { evenIndex } from '../../worker/media/even-index.ts';

const EPOCH = Date.UTC(2026, 0, 31, 23, 59, 50) / 1000;
const iso = (seconds) => new Date((EPOCH + seconds) * 1000).toISOString();

/** Ten minutes at 100 kB a second, so that an offset of 30e6 is 300 s. */
export const SIZE = 60e6;
export const evenMedia = {
  index: async () => ({ index: evenIndex({ duration: 600, size: SIZE, interval: 2 }) }),
  title: async () => ({ unindexed: 'there is no such playlist' }),
};

const USUAL = { took: 1, address: '203.0.113.5', agent: 'Player/1', method: 'GET', target: '/a.mp4', status: 206 };
const filled = (request) => ({ ...USUAL, start: 0, end: SIZE, size: SIZE, sent: 3e6, ...request });
const rangeOf = ({ status, start, end, size }) => (status === 206 ? `bytes ${start}-${end - 1}/${size}` : '-');
const lines = (requests, line) => `${requests.map(filled).map(line).join('\n')}\n`;

export const nginxLog = (requests) =>
  lines(requests, (request) => {
    const { at, took, address, agent, method, target, status, sent } = request;
    const combined = `${address} - - [01/Feb/2026:00:00:00 +0000] "${method} ${target} HTTP/1.1" ${status} ${sent} "-" "${agent}"`;
    return `${combined} ${(EPOCH + at + took).toFixed(3)} ${took.toFixed(3)} "${rangeOf(request)}"`;
  });

const cloudFrontRecord = ({ at, took, address, agent, method, target, status, sent, start, end }) => ({
  date: iso(at + took).slice(0, 10),
  time: iso(at + took).slice(11, 19),
  'x-edge-location': 'LHR5-P2',
  'sc-bytes': sent,
  'c-ip': address,
  'cs-method': method,
  'cs-uri-stem': target.split('?')[0].replaceAll('%', '%25'),
  'sc-status': status,
  'cs(User-Agent)': encodeURI(agent),
  'cs-uri-query': target.split('?')[1]?.replaceAll('%', '%25') ?? '-',
  'time-taken': took.toFixed(3),
  'sc-content-len': end - start,
  'sc-range-start': status === 206 ? start : '-',
  'sc-range-end': status === 206 ? end - 1 : '-',
});

export const cloudFrontLog = (requests) =>
  `#Version: 1.0\n#Fields: ${Object.keys(cloudFrontRecord(filled({ at: 0 }))).join(' ')}\n` +
  lines(requests, (request) => Object.values(cloudFrontRecord(request)).join('\t'));

export const cloudFrontJsonLog = (requests) => lines(requests, (request) => JSON.stringify(cloudFrontRecord(request)));

export const LOGPUSH_TIMES = { rfc3339: iso, unix: (at) => EPOCH + at, unixnano: (at) => (EPOCH + at) * 1e9 };

export const logpushLog = (requests, time = iso) =>
  lines(requests, (request) =>
    JSON.stringify({
      EdgeStartTimestamp: time(request.at),
      EdgeEndTimestamp: time(request.at + request.took),
      ClientIP: request.address,
      ClientRequestUserAgent: request.agent,
      ClientRequestMethod: request.method,
      ClientRequestURI: request.target,
      ClientRequestSource: request.source ?? 'eyeball',
      EdgeResponseStatus: request.status,
      EdgeResponseBodyBytes: request.sent,
      ResponseHeaders: request.status === 206 ? { 'content-range': rangeOf(request) } : {},
    }),
  );

const STAMP = '[31/Jan/2026:23:59:50 +0000]';

export const apacheLog = (requests) =>
  lines(requests, (request) => {
    const { at, took, address, agent, method, target, status, sent } = request;
    const combined = `${address} - - ${STAMP} "${method} ${target} HTTP/1.1" ${status} ${sent} "-" "${agent} \\"quoted\\""`;
    return `${combined} ${(EPOCH + at) * 1000} ${(EPOCH + at + took) * 1000} "${rangeOf(request)}"`;
  });

const localTime = (seconds) => {
  const [, day, month, year, time] = new Date((EPOCH + seconds) * 1000).toUTCString().split(' ');
  return `${day}/${month}/${year}:${time} +0000`;
};

/** What nginx and Apache write unless told otherwise. `further` gives more fields. */
export const combinedLog = (requests, further = () => '') =>
  lines(requests, (request) => {
    const { at, took, address, agent, method, target, status, sent } = request;
    return `${address} - - [${localTime(at + took)}] "${method} ${target} HTTP/1.1" ${status} ${sent} "-" "${agent}"${further(request)}`;
  });

export const s3Log = (requests) =>
  lines(requests, ({ at, took, address, agent, method, target, status, sent, size }) => {
    const request = `REST.GET.OBJECT ${target.slice(1)} "${method} ${target} HTTP/1.1" ${status} - ${sent} ${size}`;
    return `0a1b films [${localTime(at)}] ${address} - 3E57 ${request} ${took * 1000} 9 "-" "${agent}" - aGk= - - - s3.example -`;
  });

export const caddyLog = (requests) =>
  lines(requests, (request) =>
    JSON.stringify({
      ts: EPOCH + request.at + request.took,
      logger: 'http.log.access.log0',
      request: {
        remote_ip: request.address,
        method: request.method,
        uri: request.target,
        headers: { 'User-Agent': [request.agent] },
      },
      duration: request.took,
      size: request.sent,
      status: request.status,
      resp_headers: request.status === 206 ? { 'Content-Range': [rangeOf(request)] } : {},
    }),
  );

export const nginxJsonLog = (requests) =>
  lines(requests, (request) =>
    JSON.stringify({
      time_iso8601: iso(request.at + request.took),
      remote_addr: request.address,
      request: `${request.method} ${request.target} HTTP/2.0`,
      status: String(request.status),
      body_bytes_sent: String(request.sent),
      request_time: request.took.toFixed(3),
      http_user_agent: request.agent,
      http_range: `bytes=${request.start}-`,
    }),
  );

export const iisLog = (requests) =>
  '#Software: Microsoft Internet Information Services 10.0\n' +
  '#Fields: date time s-ip cs-method cs-uri-stem c-ip cs(User-Agent) sc-status sc-bytes time-taken Range\n' +
  lines(requests, ({ at, took, address, agent, method, target, status, sent, start }) => {
    const when = iso(at + took)
      .slice(0, 19)
      .replace('T', ' ');
    return `${when} 10.0.0.1 ${method} ${target.split('?')[0]} ${address} ${agent} ${status} ${sent} ${took * 1000} bytes=${start}-`;
  });
