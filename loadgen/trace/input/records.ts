import { CsvError, Parser } from 'csv-parse';
import { CliError } from '../../options.ts';
import { asHeader, CSV_OPTIONS, DELIMITERS, type Header, lacking, type Shape } from './header.ts';
import { LIMITS } from './limits.ts';
import { atLine, lineError } from './problem.ts';

export interface CsvRecord {
  readonly line: number;
  readonly cells: readonly string[];
}

/** A longer line is no header, and is not worth parsing once for each delimiter. */
const MAX_HEADER_LENGTH = 20_000;

/** A row of several words may be a header whose titles are all unknown. */
const likeness = ({ places, titles }: Header<string>) =>
  places.size + (titles.length > 2 && titles.every((title) => /^\p{L}/u.test(title)) ? 0.5 : 0);

/** Looks for the header under any titles, comments and Excel's `sep=` line. */
class HeaderSearch<Name extends string> {
  lines = 0;
  readonly #file: string;
  readonly #shape: Shape<Name>;
  #delimiters = DELIMITERS;
  #nearest: { header: Header<Name>; line: number } | undefined;

  constructor(file: string, shape: Shape<Name>) {
    this.#file = file;
    this.#shape = shape;
  }

  /** Takes lines off the batch, up to and with the header. */
  in(batch: string[]): Header<Name> | undefined {
    for (let text = batch.shift(); text !== undefined; text = batch.shift()) {
      if (++this.lines > LIMITS.preambleLines + 1) throw this.failure();
      const declared = /^"?sep=([^"\w])/i.exec(text)?.[1];
      if (declared) this.#delimiters = [declared];
      if (text.length > MAX_HEADER_LENGTH) continue;
      try {
        const header = asHeader(text, this.#shape, this.#delimiters);
        if (header.missing.length === 0) return header;
        if (likeness(header) > (this.#nearest ? likeness(this.#nearest.header) : 0))
          this.#nearest = { header, line: this.lines };
      } catch (error) {
        throw atLine(error, this.#file, this.lines);
      }
    }
    return undefined;
  }

  failure(): CliError {
    const { columns, chosen } = this.#shape;
    const names = (Object.keys(columns) as Name[]).filter((name) => !columns[name].optional);
    const need = `a header with the columns ${names.join(', ')}, parted by commas, semicolons or tabs`;
    const ifLog = chosen ? ' If it is an access log, import it with snapseek workload --log.' : '';
    if (!this.#nearest) return new CliError(`${this.#file} must begin with ${need}, or be JSON Lines.${ifLog}`);
    const { header, line } = this.#nearest;
    return lineError(this.#file, line, lacking(header, this.#shape) + (chosen ? '' : ` The table needs ${need}.`));
  }
}

/** Streams the records below the header, each with the line on which it begins. */
export async function readRecords<Name extends string>(
  file: string,
  batches: AsyncGenerator<string[]>,
  shape: Shape<Name>,
  take: (record: CsvRecord, header: Header<Name>) => void,
): Promise<Header<Name>> {
  const search = new HeaderSearch(file, shape);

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
