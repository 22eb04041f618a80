export type Cell = string | number | boolean | null | undefined;

/** Text that a spreadsheet would run as a formula, with any apostrophes that already guard it. */
const FORMULA = /^'*[=+\-@\t\r]/;

function csvCell(cell: Cell): string {
  if (typeof cell === 'number') return Number.isFinite(cell) ? String(cell) : '';
  const text = String(cell ?? '');
  const inert = FORMULA.test(text) ? `'${text}` : text;
  return /[",;\t\r\n]|^\s|\s$/.test(inert) ? `"${inert.replaceAll('"', '""')}"` : inert;
}

/** One line of CSV. Text that looks like a formula gets a leading apostrophe, so that a spreadsheet shows it as text. */
export const csvLine = (row: readonly Cell[]) => `${row.map(csvCell).join(',')}\n`;

export const toCsv = (rows: readonly (readonly Cell[])[]) => rows.map(csvLine).join('');

/** Takes off the apostrophe that {@link csvLine} put on. */
export const unguarded = (text: string) => (text.startsWith("'") && FORMULA.test(text) ? text.slice(1) : text);
