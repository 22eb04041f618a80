import { Lru, weightOf } from '../../../worker/common/lru.ts';
import { CliError } from '../../options.ts';
import { type Choice, lacking, placeColumns, titleKey } from './header.ts';
import { JsonRecords } from './json-records.ts';
import { withoutStrays } from './names.ts';
import { atLine, Problem, quoted } from './problem.ts';
import type { FlatRecord, Profile, Table, TableSource } from './table-reader.ts';
import { type Cell, type Dialect, Values } from './values.ts';

const MAX_DEPTH = 8;
const REMEMBERED_HEADERS = 5000;
/** Objects in which analytics tools gather an event's fields. */
const WRAPPER = /^(?:properties|event_properties|params|data|detail|payload|event)\./;

/** Open edX writes an event's fields as JSON within a string. */
function unwrapped(value: unknown): unknown {
  if (typeof value !== 'string' || !value.startsWith('{"')) return value;
  try {
    return JSON.parse(value);
  } catch {
    return value;
  }
}

function flatten(record: object, into = new Map<string, string>(), prefix = '', depth = 0): FlatRecord {
  for (const [key, given] of Object.entries(record)) {
    const value = unwrapped(given);
    if (typeof value !== 'object' || value === null) into.set(prefix + key, String(value ?? ''));
    else if (depth < MAX_DEPTH) flatten(value, into, `${prefix}${key}.`, depth + 1);
  }
  return into;
}

/** Reads JSON records as the rows of a table. Each may have fields of its own, so each is its own header. */
export async function readJsonTable<Name extends string, Row>(
  file: string,
  batches: AsyncIterable<string[]>,
  dialect: Dialect,
  table: Table<Name, Row>,
): Promise<TableSource<Name>> {
  const values = new Values({ ...dialect, decimal: dialect.decimal ?? 'point' });
  const headers = new Lru<string, ReturnType<typeof placeColumns<Name>>>(REMEMBERED_HEADERS);
  const titles = new Map<Name, string>();
  let profile: Profile<Name> | undefined;

  function headerOf(record: FlatRecord) {
    const paths = [...record.keys()];
    const signature = `${profile?.name}\n${paths.join('\n')}`;
    const known = headers.get(signature);
    if (known) return known;
    // Under a profile, only the user's choices are looked for by title.
    const keys = paths.map((path) => (profile ? '' : titleKey(path.replace(WRAPPER, ''))));
    const header = placeColumns(paths, table, { keys, strict: true });
    for (const [name, { at }] of header.places) titles.set(name, paths[at] as string);
    headers.set(signature, header, weightOf(signature));
    return header;
  }

  function read(record: FlatRecord): Row {
    profile ??= table.profiles?.find((candidate) => candidate.recognises(record));
    const header = headerOf(record);
    const cell = (column: Name): Cell => {
      const place = header.places.get(column);
      const usual = (!table.chosen?.[column] && profile?.paths[column]) || [];
      const path = place ? header.titles[place.at] : usual.find((candidate) => record.get(candidate));
      return { column, text: withoutStrays(record.get(path ?? '') ?? ''), unit: place?.unit };
    };
    try {
      const row = table.parse(cell, values);
      const doubt = values.takeDoubt();
      if (doubt) throw new Problem(doubt);
      return row;
    } catch (error) {
      const missing = header.missing.filter((name) => !table.columns[name].optional);
      if (!(error instanceof Problem) || profile || missing.length === 0) throw error;
      throw new Problem(lacking({ ...header, missing }, table));
    }
  }

  const records = new JsonRecords(file, (record, line) => {
    try {
      table.take(read(flatten(record)), line);
    } catch (error) {
      throw atLine(error, file, line);
    }
  });
  for await (const batch of batches) for (const line of batch) records.add(line);
  records.end();

  for (const [name, choice] of Object.entries<Choice | undefined>(table.chosen ?? {})) {
    if (choice?.title && !titles.has(name as Name)) {
      throw new CliError(
        `${file}: no record has the field ${quoted(choice.title)}. Write a nested one as outer.inner.`,
      );
    }
  }
  return { format: profile?.name ?? 'JSON', titles };
}
