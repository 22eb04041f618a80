import type { Shape } from './header.ts';
import type { Cell, Values } from './values.ts';

/** A record's values by their paths, such as `verb.id`. */
export type FlatRecord = ReadonlyMap<string, string>;

/** A well-known kind of JSON record. */
export interface Profile<Name extends string> {
  readonly name: string;
  recognises(record: FlatRecord): boolean;
  /** For each column, the paths that may hold it. The first with a value is taken. */
  readonly paths: Readonly<Partial<Record<Name, readonly string[]>>>;
}

/** What to find in a table, and what to do with each row. */
export interface Table<Name extends string, Row> extends Shape<Name> {
  readonly profiles?: readonly Profile<Name>[];
  /** May be called more than once for a row, so it must change nothing. */
  parse(cell: (name: Name) => Cell, values: Values): Row;
  /** Called once for each row, in the file's order. */
  take(row: Row, line: number): void;
}

/** How a table was read. */
export interface TableSource<Name extends string> {
  readonly format: string;
  /** The title under which each column was found. Empty for the records of a profile. */
  readonly titles: ReadonlyMap<Name, string>;
}
