import { isIP } from 'node:net';
import { Dates } from '../../input/dates.ts';
import { Problem, quoted } from '../../input/problem.ts';
import { type LogEntry, type LogFormat, rangeIn, type Server } from './format.ts';

/** Each is the `combined` format and three more fields. */
export const NGINX_LOG_FORMAT = [
  `log_format snapseek '$remote_addr - $remote_user [$time_local] "$request" $status $body_bytes_sent '`,
  `                    '"$http_referer" "$http_user_agent" $msec $request_time "$sent_http_content_range"';`,
].join('\n');
/** `%O` is the bytes really sent. `%b` is the whole reply's, even when the player left it. */
export const APACHE_LOG_FORMAT = String.raw`LogFormat "%h %l %u %t \"%r\" %>s %O \"%{Referer}i\" \"%{User-Agent}i\" %{begin:msec}t %{end:msec}t \"%{Content-Range}o\"" snapseek`;

export const NGINX: Server = { name: 'nginx', advice: `Have nginx log in this format:\n${NGINX_LOG_FORMAT}` };
const APACHE: Server = { name: 'Apache', advice: `Have Apache log in this format:\n${APACHE_LOG_FORMAT}` };
const EITHER: Server = {
  name: 'nginx or Apache',
  advice: `If the server is nginx, have it log in this format:\n${NGINX_LOG_FORMAT}\nIf it is Apache:\n${APACHE_LOG_FORMAT}`,
};

const GAP = String.raw`[\s|,;]+`;
const TEXT = String.raw`"((?:[^"\\]|\\.)*)"`;
const COMMON = new RegExp(
  String.raw`^([^"]{0,500})\[([^\][]{10,40})\]${GAP}${TEXT}${GAP}(\d{3})${GAP}(\d{1,16}|-)(?![^\s|,;])`,
);
/** A further field: quoted or bare, and perhaps labelled as in `rt=0.5`. */
const FIELD = /(?:([\w-]{1,40})=(?<!bytes=))?(?:"((?:[^"\\]|\\.)*)"|(bytes \d\S*|[^\s|,;"]+))/g;

const SECONDS = /^\d{1,9}\.\d{3}$/;
const UNIX_SECONDS = /^\d{10}\.\d{3}$/;
const UNIX_MILLISECONDS = /^\d{13}$/;
const TIME_TAKEN = /^(?:rt|request_time)$/;

interface Field {
  readonly label: string | undefined;
  readonly text: string;
  readonly isQuoted: boolean;
}

/** Both servers log each byte beyond ASCII as \xHH. */
export function requestIn(line: string): Pick<LogEntry, 'method' | 'target'> {
  const [method = '', target = ''] = line.split(' ');
  return { method, target: target.replaceAll('\\x', '%') };
}

/** When the reply began and ended, if the further fields say so beyond doubt. The form tells the server. */
function timingIn(fields: readonly Field[], logged: () => number) {
  const [first, second] = fields
    .filter(({ text }) => UNIX_MILLISECONDS.test(text))
    .map(({ text }) => Number(text) / 1000);
  if (first && second) return { began: Math.min(first, second), ended: Math.max(first, second), server: APACHE };

  const msec = fields.findIndex(({ text }) => UNIX_SECONDS.test(text));
  const spans = fields.filter(({ text, label }) => SECONDS.test(text) && !label);
  // nginx's other timings are parts of the request's time.
  const took =
    fields.find(({ label = '', text }) => TIME_TAKEN.test(label) && SECONDS.test(text))?.text ??
    Math.max(...spans.map(({ text }) => Number(text)));
  if (!(Number(took) >= 0)) return undefined;
  const ended = msec < 0 ? logged() : Number(fields[msec]?.text);
  return { began: ended - Number(took), ended, server: NGINX };
}

/** Behind a proxy, the viewer is the first of X-Forwarded-For. In front of the address may be a host or a syslog's stamp. */
function addressIn(beginning: string, fields: readonly Field[]): string {
  const forwarded = fields
    .filter(({ isQuoted, label }) => isQuoted && !label)
    .map(({ text }) => text.split(',', 1)[0] as string);
  const words = beginning.trim().split(/[\s|,;]+/);
  return forwarded.find(isIP) ?? words.findLast(isIP) ?? words.at(-3) ?? beginning;
}

/** The common and combined formats of nginx and Apache, with any further fields. */
export const combined: LogFormat = (firstLine) => {
  if (!COMMON.test(firstLine)) return undefined;
  const dates = new Dates();
  let server = EITHER;

  function read(line: string): LogEntry {
    const [common, beginning = '', stamp = '', request = '', status, sent] = COMMON.exec(line) ?? [];
    const rest = line.slice(common?.length);
    const isCut = rest.replace(/\\./g, '').split('"').length % 2 === 0;
    if (common === undefined || isCut) throw new Problem(`it is not a whole ${server.name} log line.`);
    const all = Array.from(rest.matchAll(FIELD), ([, label, inQuotes, bare]) => ({
      label,
      text: inQuotes ?? bare ?? '',
      isQuoted: inQuotes !== undefined,
    }));
    const agent = all[0]?.isQuoted && all[1]?.isQuoted ? all[1].text : undefined;
    const further = agent === undefined ? all : all.slice(2);

    const logged = () => {
      const time = dates.read(stamp);
      if (time === undefined || dates.order.takeDoubt()) throw new Problem(`${quoted(stamp)} is no date and time.`);
      return time;
    };
    const timing = timingIn(further, logged);
    // Only Apache logs no bytes as a dash, and only nginx has status 499.
    server = timing?.server ?? (sent === '-' ? APACHE : status === '499' ? NGINX : server);
    const ranges = further.map(({ text }) => rangeIn(text));
    const ended = timing?.ended ?? logged();
    return {
      began: timing?.began ?? ended,
      ended,
      untimed: !timing,
      address: addressIn(beginning, further),
      agent,
      ...requestIn(request),
      status: Number(status),
      sent: Number(sent) || 0,
      ...(ranges.find(({ size }) => size) ?? ranges.find(({ range }) => range)),
    };
  }
  return {
    read,
    get server() {
      return server;
    },
  };
};
