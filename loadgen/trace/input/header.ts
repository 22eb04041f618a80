import { parse } from 'csv-parse/sync';
import { Problem, quoted } from './problem.ts';
import type { Units } from './values.ts';

interface Column {
  /** Its titles in lower case, without unit or punctuation. Earlier ones are preferred; those in one list are equals. */
  readonly titles: readonly (string | readonly string[])[];
  /** Units that may follow a title. */
  readonly units?: Units;
  readonly optional?: boolean;
  /** It is not looked for beside any of these titles. */
  readonly unless?: readonly string[];
  /** Follows the message that two titles could be this column. */
  readonly hint?: string;
}

/** By the name that messages use. */
export type Columns<Name extends string> = Readonly<Record<Name, Column>>;

/** The user's word on where a column is. An empty title means that there is none. */
export interface Choice {
  readonly title: string;
  readonly unit: number | undefined;
}

export interface Shape<Name extends string> {
  readonly columns: Columns<Name>;
  /** From `--column`. Undefined for a table to which that flag does not apply. */
  readonly chosen?: Readonly<Partial<Record<Name, Choice>>>;
}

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

const LISTED_TITLES = 20;

export const DELIMITERS = [',', ';', '\t', '|'];
export const CSV_OPTIONS = { relax_quotes: true, relax_column_count: true, trim: true, record_delimiter: '\n' };

/** "To (s)", "TO_S" and "toS" all give "tos". */
export const titleKey = (text: string) =>
  text
    .normalize('NFKC')
    .toLowerCase()
    .replace(/[^\p{L}\p{N}]/gu, '');

export function cellsIn(line: string, delimiter: string): string[] {
  return parse(line, { ...CSV_OPTIONS, delimiter, skip_records_with_error: true })[0] ?? [];
}

function placesOf(title: string, keys: readonly string[], units: Units = new Map()): Place[] {
  const suffixes = keys.map((key) => (key.startsWith(title) ? key.slice(title.length) : undefined));
  // Among units, the first is preferred to the others.
  const usual = units.keys().next().value ?? '';
  const fits = (suffix: string) => (suffixes.includes(usual) ? suffix === usual : suffix === '' || units.has(suffix));
  return suffixes.flatMap((suffix, at) =>
    suffix !== undefined && fits(suffix) ? [{ at, unit: units.get(suffix) }] : [],
  );
}

/** The places of a column's most preferred title. */
function recognise({ titles, units, unless = [] }: Column, keys: readonly string[]): Place[] {
  if (unless.some((key) => keys.includes(key))) return [];
  for (const equals of titles) {
    const places = [equals].flat().flatMap((title) => placesOf(title, keys, units));
    if (places.length > 0) return places;
  }
  return [];
}

/** The column, and the unit, that a name such as `to_ms` stands for. */
export function columnNamed<Name extends string>(text: string, columns: Columns<Name>) {
  for (const name of Object.keys(columns) as Name[]) {
    const [place] = placesOf(titleKey(name.replace(/_s$/, '')), [titleKey(text)], columns[name].units);
    if (place) return { name, unit: place.unit };
  }
  return undefined;
}

/** Where each column may be among some titles. `keys` are the titles as they are compared. */
function findColumns<Name extends string>(titles: readonly string[], keys: readonly string[], shape: Shape<Name>) {
  const { columns, chosen = {} } = shape;
  const isTitled = (at: number, title = '') => title !== '' && titleKey(titles[at] as string) === titleKey(title);
  const choices = Object.values<Choice | undefined>(chosen);
  const free = keys.map((key, at) => (choices.some((choice) => isTitled(at, choice?.title)) ? '' : key));
  return (Object.keys(columns) as Name[]).map((name) => {
    const choice = shape.chosen?.[name];
    if (!choice) return { name, places: recognise(columns[name], free), needed: !columns[name].optional };
    const places = titles.flatMap((_, at) => (isTitled(at, choice.title) ? [{ at, unit: choice.unit }] : []));
    return { name, places, needed: choice.title !== '' };
  });
}

/** Throws if two titles could be one column, unless others are missing and `strict` is not set. */
export function placeColumns<Name extends string>(
  titles: readonly string[],
  shape: Shape<Name>,
  { keys = titles.map(titleKey), strict = false } = {},
): Omit<Header<Name>, 'delimiter'> {
  const found = findColumns(titles, keys, shape);
  const missing = found.filter(({ places, needed }) => needed && places.length === 0).map(({ name }) => name);
  const twice = found.find(({ places }) => places.length > 1);
  if (twice && (strict || missing.length === 0)) {
    const [one = '', other = ''] = twice.places.map(({ at }) => titles[at] as string);
    const canChoose = shape.chosen && titleKey(one) !== titleKey(other);
    const remedy = canChoose ? `Say which with --column ${twice.name}=TITLE.` : 'Remove or rename one.';
    const hint = (canChoose && shape.columns[twice.name].hint) || '';
    throw new Problem(`both ${quoted(one)} and ${quoted(other)} could be the ${twice.name} column. ${remedy}${hint}`);
  }
  return {
    titles,
    missing,
    places: new Map(found.flatMap(({ name, places: [place] }) => (place ? [[name, place]] : []))),
  };
}

/** Reads a line as a header, with the delimiter that finds most of the columns. */
export function asHeader<Name extends string>(
  line: string,
  shape: Shape<Name>,
  delimiters: readonly string[],
): Header<Name> {
  const readings = delimiters.map((delimiter) => ({ delimiter, ...placeColumns(cellsIn(line, delimiter), shape) }));
  return readings.reduce((best, other) => {
    const gain = best.missing.length - other.missing.length;
    // Where no title is known, the most titles make the best message.
    return gain > 0 || (gain === 0 && best.places.size === 0 && other.titles.length > best.titles.length)
      ? other
      : best;
  });
}

/** Says which columns are not among the titles, and how to name them. */
export function lacking<Name extends string>(
  { missing, titles }: Omit<Header<Name>, 'delimiter'>,
  { chosen }: Shape<Name>,
): string {
  const names = missing.map((name) => (chosen?.[name] ? quoted(chosen[name].title) : name));
  const cause = `there is no ${names.join(' or ')} column`;
  if (!chosen) return `${cause}.`;
  const listed = titles.slice(0, LISTED_TITLES).map(quoted).join(', ');
  return `${cause} among ${listed}${titles.length > LISTED_TITLES ? '…' : ''}. Name it with --column ${missing[0]}=TITLE.`;
}
