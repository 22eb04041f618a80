import { cellsIn } from '../../input/header.ts';
import { Problem } from '../../input/problem.ts';
import { Fields, fieldKey, type LogFormat } from './format.ts';
import { NAMED_FIELDS } from './servers.ts';

const FIELDS_LINE = /^#Fields:\s*/i;
const MAX_HEADER_LENGTH = 20_000;
const DELIMITERS = ['\t', ',', ';', '|'];

/** One JSON record a line. */
export const jsonRecords: LogFormat = (firstLine) => {
  if (!/^\{.*\}$/.test(firstLine)) return undefined;
  const server = NAMED_FIELDS.find(({ recognises }) =>
    recognises((name) => firstLine.toLowerCase().includes(`"${name.toLowerCase()}"`)),
  );
  const entryOf = server?.open();
  return (
    server && entryOf && { server, read: (line) => (line.startsWith('#') ? undefined : entryOf(Fields.ofJson(line))) }
  );
};

function placesIn(header: string): Map<string, number> {
  const names = header.replace(FIELDS_LINE, '').split(/[\s,;|]+/);
  return new Map(names.map((name, at) => [fieldKey(name), at]));
}

/** CloudFront quotes nothing, but writes the space after a comma in "KHTML, like Gecko" as %20. */
function splitAt(delimiter: string, line: string): string[] {
  if (delimiter !== '\t' && line.includes('"')) return cellsIn(line, delimiter);
  return line.split(delimiter === ',' || delimiter === ';' ? new RegExp(`${delimiter}(?!%(?:25)?20)`) : delimiter);
}

/** A `#Fields` line may part its names otherwise than the lines below it do. */
function valuesIn(line: string, count: number): string[] {
  let nearest = line.split(/\s+/);
  for (const delimiter of DELIMITERS) {
    if (nearest.length === count) break;
    const values = line.includes(delimiter) ? splitAt(delimiter, line) : nearest;
    if (Math.abs(values.length - count) < Math.abs(nearest.length - count)) nearest = values;
  }
  if (nearest.length !== count) throw new Problem(`it has ${nearest.length} fields and the header names ${count}.`);
  return nearest;
}

/** Lines of values under a W3C `#Fields` line, or under a row of names. */
export const underHeader: LogFormat = (header) => {
  if (header.length > MAX_HEADER_LENGTH || header.startsWith('{')) return undefined;
  let places = placesIn(header);
  const isHeader = FIELDS_LINE.test(header) || (places.size > 3 && !/[/:.]/.test(header));
  const server = isHeader
    ? NAMED_FIELDS.find(({ recognises }) => recognises((name) => places.has(fieldKey(name))))
    : undefined;
  if (!server) return undefined;
  const entryOf = server.open();
  return {
    server,
    read(line) {
      if (FIELDS_LINE.test(line)) places = placesIn(line);
      if (line.startsWith('#') || line === header) return undefined;
      const values = valuesIn(line, places.size);
      return entryOf(new Fields((name) => values[places.get(fieldKey(name)) ?? -1]));
    },
  };
};
