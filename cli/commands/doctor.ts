import { type Command, InvalidArgumentError } from 'commander';
import { EXIT_FAILED, httpUrl } from '../../loadgen/options.ts';
import { SETTING_NAMES } from '../../worker/settings.ts';
import { type Examination, examine } from '../doctor/examine.ts';

type Headers = Record<string, string>;

interface Flags {
  header?: Headers;
  var?: Record<string, string>;
  token?: string;
  json?: boolean;
}

export function define(command: Command): void {
  command
    .argument('<url>', 'one video, at the origin or through the edge', httpUrl)
    .option('--header <name: value>', 'send this header; may be repeated', addHeader)
    .option('--var <NAME=VALUE>', 'at an origin: a setting that the edge will have; may be repeated', addSetting)
    .option('--token <token>', 'at an edge: its admin token, to time its stores and its origin')
    .option('--json', 'print only JSON')
    .action(async (text: string, { header = {}, var: vars, token, json }: Flags) => {
      const url = new URL(text);
      const examination = await examine(url, header, { vars, token: token ?? tokenFromEnvironment(url) });
      console.log(json ? JSON.stringify({ version: 1, ...examination }, null, 2) : describe(examination));
      if (examination.findings.some(({ status }) => status === 'fail')) process.exitCode = EXIT_FAILED;
    });
}

/** Any server can claim to be an edge, so the token goes unasked only to the one that it was exported with. */
function tokenFromEnvironment({ origin }: URL): string | undefined {
  const { SNAPSEEK_TARGET = '', ADMIN_TOKEN } = process.env;
  return URL.parse(SNAPSEEK_TARGET)?.origin === origin ? ADMIN_TOKEN : undefined;
}

function addSetting(text: string, earlier: Record<string, string> = {}): Record<string, string> {
  const [, name = '', value = ''] = /^([^=]+)=(.*)$/s.exec(text) ?? [];
  if (!SETTING_NAMES.includes(name))
    throw new InvalidArgumentError('It must be NAME=VALUE, with the name of a setting.');
  return { ...earlier, [name]: value };
}

function addHeader(text: string, earlier: Headers = {}): Headers {
  const [, name, value] = /^([\w!#$%&'*+.^`|~-]+):\s*([ -~]*)$/.exec(text) ?? [];
  if (!name || value === undefined) throw new InvalidArgumentError('It must be of the form "Name: value".');
  return { ...earlier, [name.toLowerCase()]: value };
}

function describe({ kind, findings }: Examination): string {
  const width = Math.max(...findings.map(({ check }) => check.length));
  const lines = findings.flatMap(({ status, check, found, advice }) => [
    `${(status === 'ok' ? status : status.toUpperCase()).padEnd(4)}  ${check.padEnd(width)}  ${found}`,
    ...(advice ? [`${' '.repeat(width + 8)}${advice}`] : []),
  ]);
  const count = (wanted: string) => findings.filter(({ status }) => status === wanted).length;
  return [...lines, '', `This ${kind} has ${count('fail')} fault(s) and ${count('warn')} warning(s).`].join('\n');
}
