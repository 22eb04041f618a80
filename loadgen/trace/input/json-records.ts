import { counted, LIMITS } from './limits.ts';
import { lineError } from './problem.ts';

/** A logger may write its own time and level in front of each record. */
const AFTER_PREFIX = /^[^{"]*(?=\{"[^"].*\}$)/;
/** How a learning record store hands out xAPI statements. */
const ENVELOPE = /^\{\s*(?:"more"\s*:\s*(?:"[^"]*"|null)\s*,\s*)?"statements"\s*:\s*\[$/;
const ENVELOPE_LENGTH = 2000;
/** Python writes these bare, and a player gives them as the length of a video that has yet to load. */
const NOT_A_NUMBER = /NaN|Infinity/;
const STRING_OR_NAN = /("(?:[^"\\]|\\.)*"?)|NaN|-?Infinity/g;
const TOKEN = /"(?:[^"\\]|\\.)*(?:"|\\?$)|[^\s"]/g;

/** Judges a file by its first line, which may be only the opening bracket. */
export const beginsAsJson = (line: string) =>
  /^(?:\[|(?:\[\s*)?\{\s*(?:".*)?)$/.test(line.trim()) || AFTER_PREFIX.test(line.trim());

function parsed(text: string): object | undefined {
  try {
    return JSON.parse(NOT_A_NUMBER.test(text) ? text.replace(STRING_OR_NAN, (_, string) => string ?? 'null') : text);
  } catch {
    return undefined;
  }
}

/** Finds the records in JSON Lines, or in an array however it is indented, without holding more than one. */
export class JsonRecords {
  readonly #file: string;
  readonly #take: (record: object, line: number) => void;
  #line = 0;
  /** The record that is still open. */
  #open = { text: '', line: 0, depth: 0 };
  #envelope: 'none' | 'open' | 'closed' = 'none';

  constructor(file: string, take: (record: object, line: number) => void) {
    this.#file = file;
    this.#take = take;
  }

  add(untrimmed: string): void {
    this.#line++;
    const line = untrimmed.trim();
    if (this.#open.depth === 0) {
      if (line.startsWith('#')) return;
      const record = line.endsWith('}') ? parsed(line.replace(AFTER_PREFIX, '')) : undefined;
      if (record && !('statements' in record)) {
        this.#take(record, this.#line);
        return;
      }
    }
    for (const [token] of line.matchAll(TOKEN)) {
      if (this.#open.depth > 0 || token === '{') this.#scan(token);
      else this.#passOver(token);
    }
    this.#open.text += this.#open.depth > 0 ? '\n' : '';
  }

  end(): void {
    if (this.#open.depth > 0) throw this.#broken(this.#open.line);
  }

  #scan(token: string): void {
    if (this.#open.depth === 0) this.#open = { text: '', line: this.#line, depth: 0 };
    const open = this.#open;
    open.text += token;
    if (token === '{') open.depth++;
    if (token === '}') open.depth--;
    if (open.text.length > LIMITS.lineLength) {
      throw lineError(
        this.#file,
        open.line,
        `the record here is not closed within ${counted(LIMITS.lineLength)} characters.`,
      );
    }
    if (token === '[' && open.text.length < ENVELOPE_LENGTH && ENVELOPE.test(open.text)) {
      open.depth = 0;
      this.#envelope = 'open';
    } else if (open.depth === 0) {
      const record = parsed(open.text);
      if (!record) throw this.#broken(open.line);
      this.#take(record, open.line);
    }
  }

  /** Between records. */
  #passOver(token: string): void {
    if (this.#envelope === 'open' && token === ']') this.#envelope = 'closed';
    else if (this.#envelope === 'closed' && token === '}') this.#envelope = 'none';
    else if (this.#envelope !== 'closed' && !'[],'.includes(token)) throw this.#broken(this.#line);
  }

  #broken(line: number): Error {
    return lineError(
      this.#file,
      line,
      'it is not a whole JSON record. Look for a cut line, a comma too many or other text.',
    );
  }
}
