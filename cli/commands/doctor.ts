import { type Command, InvalidArgumentError } from 'commander';
import { EXIT_FAILED, httpUrl } from '../../loadgen/options.ts';
import { type Examination, examine } from '../doctor/examine.ts';

type Headers = Record<string, string>;

export function define(command: Command): void {
  command
    .argument('<url>', 'one video, at the origin or through the edge', httpUrl)
    .option('--header <name: value>', 'send this header; may be repeated', addHeader)
    .option('--json', 'print only JSON')
    .action(async (url: string, { header = {}, json }: { header?: Headers; json?: boolean }) => {
      const examination = await examine(new URL(url), header);
      console.log(json ? JSON.stringify({ version: 1, ...examination }, null, 2) : describe(examination));
      if (examination.findings.some(({ status }) => status === 'fail')) process.exitCode = EXIT_FAILED;
    });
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
