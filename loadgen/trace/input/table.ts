import { Sorter } from '../sorter.ts';
import { type Header, titleKey } from './header.ts';
import { beginsAsJson } from './json-records.ts';
import { readJsonTable } from './json-table.ts';
import { type Input, linesOf, nameOf } from './lines.ts';
import { withoutStrays } from './names.ts';
import { atLine, Problem, quoted } from './problem.ts';
import { type CsvRecord, readRecords } from './records.ts';
import type { Table, TableSource } from './table-reader.ts';
import { BITS_A_SECOND, type Cell, type Dialect, SECONDS, Values } from './values.ts';

/** Enough for the longest line. */
const BATCHES_SEARCHED = 20;
const HAS_CONTENT = /[\p{L}\p{N}]/u;
/** Excel's way to keep "007" from becoming 7. */
const FORCED_TEXT = /^="(.*)"$/;

/** Asked only of a row that makes no sense as data, because a name too may begin with #. */
const isComment = ([first = '', ...rest]: readonly string[]) => (rest.length > 0 ? /^#\s/ : /^#/).test(first);

/** Blank rows, rules, a row of units, and the header again where files were joined. */
function isFiller(cells: readonly string[], { titles, places }: Header<string>): boolean {
  if (!cells.some((cell) => HAS_CONTENT.test(cell))) return true;
  // Titles and units hold no digits, which spares nearly every row the comparison.
  for (const { at } of places.values()) if (/\d/.test(cells[at] ?? '')) return false;
  const keys = [...places.values()].map((place) => ({ ...place, key: titleKey(cells[place.at] ?? '') }));
  const repeatsUnit = ({ key, unit = 1 }: (typeof keys)[number]) =>
    (SECONDS.get(key) ?? BITS_A_SECOND.get(key)) === unit;
  if (keys.some(repeatsUnit) && keys.every((one) => one.key === '' || repeatsUnit(one))) return true;
  return keys.every(({ at, key }) => key === titleKey(titles[at] as string));
}

function checkShape(cells: readonly string[], { titles, delimiter }: Header<string>): void {
  const extra = cells.find((cell, at) => at >= titles.length && cell !== '');
  if (extra !== undefined) {
    const counts = `it has ${cells.length} cells and the header has ${titles.length}`;
    throw new Problem(`${counts}. Put quotation marks around a value that holds ${quoted(delimiter)}.`);
  }
  const isRow = (text: string) => text.split(delimiter).length >= titles.length;
  if (cells.some((cell) => cell.includes('\n') && cell.split('\n').slice(1).some(isRow))) {
    throw new Problem('a quotation mark here is not closed, and takes in the rows below.');
  }
}

/**
 * Streams a table as people save it, in one pass. A row such as "1,234" that has two readings waits, with all after
 * it, until a later row shows the file's convention.
 */
async function readCsvTable<Name extends string, Row>(
  file: string,
  batches: AsyncGenerator<string[]>,
  dialect: Dialect,
  table: Table<Name, Row>,
): Promise<TableSource<Name>> {
  const values = new Values(dialect);
  let waiting: Sorter<CsvRecord> | undefined;

  /** The row, or what is wrong with it. */
  function parse(cells: readonly string[], header: Header<Name>): Row | Problem {
    const cell = (column: Name): Cell => {
      const place = header.places.get(column);
      const text = withoutStrays((place && cells[place.at]) ?? '');
      return { column, text: text.startsWith('=') ? text.replace(FORCED_TEXT, '$1') : text, unit: place?.unit };
    };
    try {
      checkShape(cells, header);
      return table.parse(cell, values);
    } catch (error) {
      if (error instanceof Problem) return error;
      throw error;
    }
  }

  function offer(record: CsvRecord, header: Header<Name>, canWait: boolean): void {
    if (isFiller(record.cells, header)) return;
    const settled = values.settled;
    const row = parse(record.cells, header);
    const doubt = values.takeDoubt();
    if (row instanceof Problem && isComment(record.cells)) return;
    try {
      if (doubt && !canWait) throw new Problem(doubt);
      if (doubt) waiting ??= new Sorter(() => 0, { weigh: ({ cells }) => cells.join().length / 100 + 1 });
      else if (row instanceof Problem) throw row;
      else if (!waiting) table.take(row, record.line);
    } catch (error) {
      throw atLine(error, file, record.line);
    }
    waiting?.add(record);
    if (values.settled > settled) retry(header, canWait);
  }

  function retry(header: Header<Name>, canWait: boolean): void {
    const records = waiting ?? [];
    waiting = undefined;
    for (const record of records) offer(record, header, canWait);
  }

  const header = await readRecords(file, batches, table, (record, found) => offer(record, found, true));
  values.conclude(header.delimiter);
  retry(header, false);
  return {
    format: 'CSV',
    titles: new Map([...header.places].map(([name, { at }]) => [name, header.titles[at] as string])),
  };
}

/** Reads a table that is delimited text or JSON records, which its first line tells. */
export async function readTable<Name extends string, Row>(
  input: Input,
  dialect: Dialect,
  table: Table<Name, Row>,
): Promise<TableSource<Name>> {
  const rest = linesOf(input, dialect.encoding);
  const first: string[][] = [];
  let opening: string | undefined;
  while (opening === undefined && first.length < BATCHES_SEARCHED) {
    const next = await rest.next();
    if (next.done) break;
    first.push(next.value);
    opening = next.value.find((line) => /^\s*[^\s#]/.test(line));
  }
  async function* batches() {
    yield* first;
    yield* rest;
  }
  const read = beginsAsJson(opening ?? '') ? readJsonTable : readCsvTable;
  return read(nameOf(input), batches(), dialect, table).finally(() => rest.return(undefined));
}
