import { CsvError, Parser } from 'csv-parse';
import { CliError } from '../../options.ts';
import { asHeader, type Columns, CSV_OPTIONS, DELIMITERS, type Header } from './header.ts';
import { LIMITS } from './limits.ts';
import { type Input, linesOf, nameOf } from './lines.ts';
import { atLine, lineError } from './problem.ts';

export interface CsvRecord {
  readonly line: number;
  readonly cells: readonly string[];
}

/** A longer line is no header, and is not worth parsing once for each delimiter. */
const MAX_HEADER_LENGTH = 20_000;

/** Looks for the header under any titles, comments and Excel's `sep=` line. */
class HeaderSearch<Name extends string> {
  lines = 0;
  readonly #file: string;
  readonly #columns: Columns<Name>;
  #delimiters = DELIMITERS;
  #nearest: { header: Header<Name>; line: number } | undefined;

  constructor(file: string, columns: Columns<Name>) {
    this.#file = file;
    this.#columns = columns;
  }

  /** Takes lines off the batch, up to and with the header. */
  in(batch: string[]): Header<Name> | undefined {
    for (let text = batch.shift(); text !== undefined; text = batch.shift()) {
      if (++this.lines > LIMITS.preambleLines + 1) throw this.failure();
      const declared = /^"?sep=([^"\w])/i.exec(text)?.[1];
      if (declared) this.#delimiters = [declared];
      if (text.length > MAX_HEADER_LENGTH) continue;
      try {
        const header = asHeader(text, this.#columns, this.#delimiters);
        if (header.missing.length === 0) return header;
        if (header.places.size > (this.#nearest?.header.places.size ?? 0)) this.#nearest = { header, line: this.lines };
      } catch (error) {
        throw atLine(error, this.#file, this.lines);
      }
    }
    return undefined;
  }

  failure(): CliError {
    const names = (Object.keys(this.#columns) as Name[]).filter((name) => !this.#columns[name].optional);
    const need = `a header with the columns ${names.join(', ')}, parted by commas, semicolons or tabs`;
    if (!this.#nearest) return new CliError(`${this.#file} must begin with ${need}.`);
    const { header, line } = this.#nearest;
    return lineError(this.#file, line, `there is no ${header.missing.join(' or ')} column. The table needs ${need}.`);
  }
}

/** Streams the records below the header, each with the line on which it begins. */
export async function readRecords<Name extends string>(
  input: Input,
  columns: Columns<Name>,
  encoding: string | undefined,
  take: (record: CsvRecord, header: Header<Name>) => void,
): Promise<Header<Name>> {
  const file = nameOf(input);
  const search = new HeaderSearch(file, columns);
  const batches = linesOf(input, encoding);

  async function parseBody(header: Header<Name>, first: string[]): Promise<void> {
    // The parser tells where a record ends, and how many empty lines it has passed over.
    let previous = { lines: 0, empty_lines: 0 };
    const currentLine = () => search.lines + previous.lines + (parser.info.empty_lines - previous.empty_lines) + 1;
    const parsed: CsvRecord[] = [];
    const parser: Parser = new Parser({
      ...CSV_OPTIONS,
      delimiter: header.delimiter,
      max_record_size: LIMITS.lineLength,
      skip_empty_lines: true,
      on_record: (cells, context) => {
        parsed.push({ line: currentLine(), cells });
        previous = context;
        return null;
      },
    });
    const feed = async (lines: string[] | undefined) => {
      const failure = await new Promise((done) =>
        lines ? parser.write(`${lines.join('\n')}\n`, done) : parser.end(done),
      );
      for (const record of parsed.splice(0)) take(record, header);
      if (failure instanceof CsvError)
        throw lineError(file, currentLine(), 'a quotation mark here is not closed, or text follows its close.');
      if (failure) throw failure;
    };
    // The callbacks above are given each failure.
    parser.on('error', () => {});
    if (first.length > 0) await feed(first);
    for await (const batch of batches) if (batch.length > 0) await feed(batch);
    await feed(undefined);
  }

  for await (const batch of batches) {
    const header = search.in(batch);
    if (!header) continue;
    await parseBody(header, batch);
    return header;
  }
  throw search.failure();
}
