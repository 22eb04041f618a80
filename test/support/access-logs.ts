import { evenIndex } from '../../worker/media/even-index.ts';

const EPOCH = Date.UTC(2026, 0, 31, 23, 59, 50) / 1000;
const iso = (seconds) => new Date((EPOCH + seconds) * 1000).toISOString();

/** Ten minutes at 100 kB a second, so that an offset of 30e6 is 300 s. */
export const SIZE = 60e6;
export const evenMedia = async () => ({ index: evenIndex({ duration: 600, size: SIZE, interval: 2 }) });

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
