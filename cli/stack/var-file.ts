import { parseEnv } from 'node:util';
import { linesOf } from '../../loadgen/trace/input/lines.ts';
import { lineError } from '../../loadgen/trace/input/problem.ts';

const ASSIGNMENT = /^(?:export\s+)?(\w+)\s*=\s*(.*)$/;
const QUOTED = /^(["'`])(?:(?!\1).)*\1\s*(#.*)?$/;

/**
 * Reads NAME=VALUE lines, as in .dev.vars. Node's parser passes over a line that it does not understand, so each is
 * checked first. No error repeats a line, which may hold a secret.
 */
export async function readVarFile(path: string): Promise<[name: string, value: string][]> {
  const vars: [string, string][] = [];
  let line = 0;
  for await (const batch of linesOf(path)) {
    for (const text of batch.map((untrimmed) => untrimmed.trim())) {
      line++;
      if (text === '' || text.startsWith('#')) continue;
      const [, name, written = ''] = ASSIGNMENT.exec(text) ?? [];
      if (name === undefined) throw lineError(path, line, 'it must be NAME=VALUE, or a comment that begins with #.');
      if (/^["'`]/.test(written) && !QUOTED.test(written)) {
        throw lineError(path, line, `the quotes must go around the whole value of ${name}, on one line.`);
      }
      if (/^[“”‘’„]/.test(written))
        throw lineError(path, line, `the value of ${name} is in curly quotes. Use straight ones.`);
      vars.push([name, parseEnv(`${name}=${written}`)[name] ?? '']);
    }
  }
  return vars;
}
