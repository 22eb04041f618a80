import { mkdir, readFile, stat, writeFile } from 'node:fs/promises';
import { join } from 'node:path';
import * as v from 'valibot';
import { formatBytes } from '../../worker/common/units.ts';
import { CliError } from '../options.ts';
import { toHtml } from './html-report.ts';
import { toJUnit } from './junit.ts';
import { toMarkdown } from './markdown.ts';
import { type LoadResult, RESULT_FORMAT, RESULT_VERSION, resultSchema } from './result.ts';

const RESULT_FILE = 'result.json';
/** A result is some tens of kilobytes, however long the run. */
const MAX_BYTES = 5e6;

/** PowerShell's `>` saves UTF-16, and some editors add a byte-order mark. */
function decoded(bytes: Buffer): string {
  const start = bytes.toString('hex', 0, 2);
  const encoding = /^(fffe|..00)/.test(start) ? 'utf-16le' : /^(feff|00..)/.test(start) ? 'utf-16be' : 'utf-8';
  return new TextDecoder(encoding, { fatal: true }).decode(bytes);
}

async function jsonAt(path: string): Promise<unknown> {
  const found = await stat(path);
  if (found.isDirectory()) return jsonAt(join(path, RESULT_FILE));
  if (found.size > MAX_BYTES) throw new Error(`it is over the limit of ${formatBytes(MAX_BYTES)}`);
  return JSON.parse(decoded(await readFile(path)));
}

/** Reads a result that an earlier run wrote, given the file or its folder. */
export async function readResult(path: string): Promise<LoadResult> {
  const refusal = (why: string) => new CliError(`Cannot read the result ${path}: ${why}.`);
  const json = await jsonAt(path).catch((error: NodeJS.ErrnoException) => {
    if (error.code === 'ENOENT') throw refusal(`there is no file ${error.path}`);
    if (error.code === 'ERR_ENCODING_INVALID_ENCODED_DATA') throw refusal('it is not Unicode text. Save it as UTF-8');
    throw refusal(error instanceof SyntaxError ? `it is not JSON (${error.message})` : error.message);
  });
  const { format, version } = (json ?? {}) as { format?: unknown; version?: unknown };
  if (format !== RESULT_FORMAT) throw refusal('it was not written by snapseek load');
  if (typeof version === 'number' && version > RESULT_VERSION) {
    throw refusal(`it has version ${version}, and this release reads version ${RESULT_VERSION}`);
  }
  const parsed = v.safeParse(resultSchema, json, { abortEarly: true });
  if (parsed.success) return parsed.output;
  const [issue] = parsed.issues;
  const found =
    issue.input === undefined
      ? 'is missing'
      : `must be ${issue.expected ?? `a valid ${issue.type === 'finite' ? 'number' : 'time'}`}, not ${issue.received}`;
  throw refusal(`${v.getDotPath(issue)} ${found}`);
}

async function inFolder(dir: string, files: Record<string, string>): Promise<void> {
  try {
    await mkdir(dir, { recursive: true });
    for (const [name, text] of Object.entries(files)) await writeFile(join(dir, name), text);
  } catch (error) {
    throw new CliError(`Cannot write to ${dir}: ${(error as Error).message}.`);
  }
}

/** Finds a folder that cannot be made before the run, and not after it. */
export const prepareFolder = (dir: string) => inFolder(dir, {});

/** Writes the two pages that set runs side by side, and gives the path of the HTML one. */
export async function writeComparison(dir: string, runs: readonly LoadResult[]): Promise<string> {
  await inFolder(dir, { 'report.html': toHtml(runs), 'summary.md': toMarkdown(runs) });
  return join(dir, 'report.html');
}

export async function writeResult(dir: string, result: LoadResult, earlier: readonly LoadResult[] = []) {
  await inFolder(dir, { [RESULT_FILE]: `${JSON.stringify(result, null, 2)}\n`, 'junit.xml': toJUnit(result) });
  return writeComparison(dir, [...earlier, result]);
}
