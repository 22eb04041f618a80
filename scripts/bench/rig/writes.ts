/** The items of the bill that the Ledger writes, each with its name in a table. */
export const WRITES = { ledgerRowsWritten: 'Ledger rows', r2Writes: 'R2 objects', kvWrites: 'KV values' } as const;

export type Writes = Record<keyof typeof WRITES, number>;
