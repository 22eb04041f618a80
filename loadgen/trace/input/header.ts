import { parse } from 'csv-parse/sync';
import { Problem, quoted } from './problem.ts';
import type { Units } from './values.ts';

interface Column {
  /** Its titles in lower case, without unit or punctuation; the first is preferred. */
  readonly titles: readonly string[];
  /** Units that may follow a title. */
  readonly units?: Units;
  readonly optional?: boolean;
}

/** By the name that messages use. */
export type Columns<Name extends string> = Readonly<Record<Name, Column>>;

export interface Place {
  readonly at: number;
  readonly unit: number | undefined;
}

export interface Header<Name extends string> {
  readonly delimiter: string;
  readonly titles: readonly string[];
  readonly places: ReadonlyMap<Name, Place>;
  /** Required columns that the line lacks. It is the header only if there are none. */
  readonly missing: readonly Name[];
}

export const DELIMITERS = [',', ';', '\t', '|'];
export const CSV_OPTIONS = { relax_quotes: true, relax_column_count: true, trim: true, record_delimiter: '\n' };

/** "To (s)", "TO_S" and "toS" all give "tos". */
export const titleKey = (text: string) =>
  text
    .normalize('NFKC')
    .toLowerCase()
    .replace(/[^\p{L}\p{N}]/gu, '');

function cellsIn(line: string, delimiter: string): string[] {
  return parse(line, { ...CSV_OPTIONS, delimiter, skip_records_with_error: true })[0] ?? [];
}

/** The places of a column's most preferred title. Among units, the first is preferred to the others. */
function placesOf({ titles, units = new Map() }: Column, keys: readonly string[]): Place[] {
  for (const title of titles) {
    const suffixes = keys.map((key) => (key.startsWith(title) ? key.slice(title.length) : undefined));
    const usual = units.keys().next().value ?? '';
    const fits = (suffix: string) => (suffixes.includes(usual) ? suffix === usual : suffix === '' || units.has(suffix));
    const places = suffixes.flatMap((suffix, at) =>
      suffix !== undefined && fits(suffix) ? [{ at, unit: units.get(suffix) }] : [],
    );
    if (places.length > 0) return places;
  }
  return [];
}

/** Reads a line as a header, with the delimiter that finds most of the columns. */
export function asHeader<Name extends string>(
  line: string,
  columns: Columns<Name>,
  delimiters: readonly string[],
): Header<Name> {
  const names = Object.keys(columns) as Name[];
  const readings = delimiters.map((delimiter) => {
    const titles = cellsIn(line, delimiter);
    const keys = titles.map(titleKey);
    const found = names.map((name) => ({ name, places: placesOf(columns[name], keys) }));
    const missing = found.filter(({ name, places }) => places.length === 0 && !columns[name].optional);
    return { delimiter, titles, found, missing: missing.map(({ name }) => name) };
  });
  const { found, ...best } = readings.reduce((a, b) => (b.missing.length < a.missing.length ? b : a));
  const twice = found.find(({ places }) => places.length > 1);
  if (twice && best.missing.length === 0) {
    const titles = twice.places.slice(0, 2).map(({ at }) => quoted(best.titles[at] as string));
    throw new Problem(`both ${titles.join(' and ')} could be the ${twice.name} column. Remove or rename one.`);
  }
  return { ...best, places: new Map(found.flatMap(({ name, places: [place] }) => (place ? [[name, place]] : []))) };
}
