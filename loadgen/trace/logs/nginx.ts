import { Problem } from '../input/problem.ts';
import { contentRange, type LogFormat } from './format.ts';

/** nginx's `combined` format and three more fields. */
export const NGINX_LOG_FORMAT = [
  `log_format snapseek '$remote_addr - $remote_user [$time_local] "$request" $status $body_bytes_sent '`,
  `                    '"$http_referer" "$http_user_agent" $msec $request_time "$sent_http_content_range"';`,
].join('\n');

const COMBINED = /^(\S+) \S+ [^[]*\[[^\]]*\] "([^"]*)" (\d{3}) (\d+) "[^"]*" "([^"]*)"/;
const ADDED = / (\d{1,11}\.\d+) (\d{1,9}\.\d+) "([^"]*)"/;
const LINE = new RegExp(COMBINED.source + ADDED.source);

const ADVICE = `Have nginx log in this format:\n${NGINX_LOG_FORMAT}`;

export const nginx: LogFormat = {
  name: 'nginx',
  rangeAdvice: ADVICE,
  recognises: (line) => COMBINED.test(line),
  open: () => (line) => {
    const fields = LINE.exec(line);
    if (!fields) {
      throw new Problem(
        COMBINED.test(line) ? `it has no timing or range. ${ADVICE}` : 'it is not a whole nginx log line.',
      );
    }
    const [, address, request = '', status, sent, agent, ended, took, range = ''] = fields;
    const [method = '', target = ''] = request.split(' ');
    return {
      began: Number(ended) - Number(took),
      ended: Number(ended),
      client: `${address} ${agent}`,
      method,
      // nginx logs each byte beyond ASCII as \xHH.
      target: target.replaceAll('\\x', '%'),
      status: Number(status),
      sent: Number(sent),
      ...contentRange(range),
    };
  },
};
