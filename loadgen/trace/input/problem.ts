import { CliError } from '../../options.ts';

/** What is wrong with one line. {@link atLine} adds where it is. */
export class Problem extends Error {}

const QUOTED_LENGTH = 60;

const codePoint = (character: string) => `<U+${character.codePointAt(0)?.toString(16).toUpperCase().padStart(4, '0')}>`;

/** A user's text for a message: shortened, with invisible characters shown and no control characters to reach the terminal. */
export function quoted(text: string): string {
  const short = text.length > QUOTED_LENGTH ? `${text.slice(0, QUOTED_LENGTH)}…` : text;
  return `"${short.replace(/\p{Cc}/gu, '·').replace(/\p{Cf}/gu, codePoint)}"`;
}

export const lineError = (file: string, line: number, cause: string) => new CliError(`${file}, line ${line}: ${cause}`);

export const atLine = (error: unknown, file: string, line: number) =>
  error instanceof Problem ? lineError(file, line, error.message) : error;
