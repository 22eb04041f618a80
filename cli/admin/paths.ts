import { CliError } from '../../loadgen/options.ts';
import { linesOf } from '../../loadgen/trace/input/lines.ts';
import { atLine, lineError, Problem, quoted } from '../../loadgen/trace/input/problem.ts';

const MAX_LIST_PATHS = 100_000;
const MAX_LINE_LENGTH = 8192;
/** What heads the column when the list comes from a spreadsheet. */
const HEADING = /^(path|src|url|video|file)s?$/i;

/** "# premiere" is a comment, and so is "#1" after a whole name; in "/part #2.mp4" it is part of the name. */
const COMMENT = /\s+#(?:\s.*)?$|(?<=\.\w{2,4})\s+#(?!.*\.\w{2,4}$).*/;
const UP_TO_EXTENSION = /^[^?]*\.(?:mp4|m4[av]|mov|webm|mkv|m3u8?|mpd)/i;
/** Persian, Indic scripts and emoji are spelled with these. */
const JOINERS = /[\u200c\u200d]/g;

/** A path, or a URL on the target, encoded as a browser would send it. */
function parseSrc(text: string, target: string | undefined): string {
  if (text.includes('\ufffd')) throw new Problem(`${quoted(text)} is not UTF-8. Save the list as UTF-8.`);
  if (/\t|[,;|]\s*(\/|$)|\s(\/|https?:)|["']$/.test(text)) {
    throw new Problem(`${quoted(text)} is more than one path. Give one a line, and nothing else.`);
  }
  if (/[\p{Cc}\p{Cf}]/u.test(text.replace(JOINERS, ''))) {
    throw new Problem(`${quoted(text)} holds an invisible character. Remove it, or percent-encode it.`);
  }
  // In a bare path, # is part of the file's name.
  const url = URL.parse(text.startsWith('/') ? `http://edge${text.replaceAll('#', '%23')}` : text);
  if (url && (text.startsWith('/') || url.origin === URL.parse(target ?? '')?.origin)) return url.pathname + url.search;
  throw new Problem(`${quoted(text)} must be a path that begins with /, or a URL on the target.`);
}

/** Whether a further cell, or words, follow the video's name. */
function hasMoreThanPath(text: string): boolean {
  if (!UP_TO_EXTENSION.test(text)) return /^[^?]*[,;|]\s*[\d.:]+$/.test(text);
  const rest = text.replace(UP_TO_EXTENSION, '');
  // A query may hold commas of its own.
  return rest.startsWith('?') ? /\s/.test(rest) : /^[\s,;|]/.test(rest);
}

export function srcOfArgument(text: string, target: string | undefined): string {
  try {
    return parseSrc(text, target);
  } catch (error) {
    throw error instanceof Problem ? new CliError(error.message) : error;
  }
}

/** One path a line. Blank lines, # comments, a heading, and a spreadsheet's quotes and empty cells are passed over. */
export async function readPathList(file: string, target: string): Promise<string[]> {
  const paths: string[] = [];
  let number = 0;
  for await (const lines of linesOf(file)) {
    for (const line of lines) {
      number++;
      if (line.length > MAX_LINE_LENGTH) throw lineError(file, number, 'it is over the limit of 8,192 characters.');
      const cell = line
        .replace(/^\ufeff/, '')
        .replace(COMMENT, '')
        .replace(/^[\s,;]+|[\s,;]+$/g, '');
      const text = /^"(.*)"$/.exec(cell)?.[1]?.replaceAll('""', '"').trim() ?? cell;
      if (text === '' || text.startsWith('#') || (paths.length === 0 && HEADING.test(text))) continue;
      try {
        const src = parseSrc(text, target);
        if (hasMoreThanPath(text)) {
          throw new Problem(
            `${quoted(text)} has more than a path. Remove the rest, or percent-encode it if it is part of the name.`,
          );
        }
        if (paths.push(src) > MAX_LIST_PATHS) {
          throw new Problem(`the list is over the limit of ${MAX_LIST_PATHS.toLocaleString('en')} paths.`);
        }
      } catch (error) {
        throw atLine(error, file, number);
      }
    }
  }
  return paths;
}
