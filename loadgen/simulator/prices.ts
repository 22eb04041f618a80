import { readFile, stat } from 'node:fs/promises';
import * as v from 'valibot';
import { CliError } from '../options.ts';

const VERSION = 1;
const MAX_FILE_BYTES = 100_000;

export interface Price {
  /** US dollars for each `per` units beyond those `included` in a month. */
  readonly dollars: number;
  readonly per: number;
  readonly included: number;
}

/** Cloudflare's list prices on the Workers Paid plan. The origin's egress is the operator's to fill in. */
export const DEFAULT_PRICES = {
  workersPlan: { dollars: 5, per: 1, included: 0 },
  workerRequests: { dollars: 0.3, per: 1e6, included: 1e7 },
  workerCpuMs: { dollars: 0.02, per: 1e6, included: 3e7 },
  logEvents: { dollars: 0.6, per: 1e6, included: 2e7 },
  kvReads: { dollars: 0.5, per: 1e6, included: 1e7 },
  kvWrites: { dollars: 5, per: 1e6, included: 1e6 },
  kvStorageGB: { dollars: 0.5, per: 1, included: 1 },
  r2StorageGB: { dollars: 0.015, per: 1, included: 10 },
  r2Writes: { dollars: 4.5, per: 1e6, included: 1e6 },
  r2Reads: { dollars: 0.36, per: 1e6, included: 1e7 },
  ledgerRequests: { dollars: 0.15, per: 1e6, included: 1e6 },
  ledgerGBSeconds: { dollars: 12.5, per: 1e6, included: 4e5 },
  ledgerRowsRead: { dollars: 0.001, per: 1e6, included: 2.5e10 },
  ledgerRowsWritten: { dollars: 1, per: 1e6, included: 5e7 },
  ledgerStorageGB: { dollars: 0.2, per: 1, included: 5 },
  originEgressGB: { dollars: 0, per: 1, included: 0 },
} satisfies Record<string, Price>;

export type Item = keyof typeof DEFAULT_PRICES;
export type Prices = Record<Item, Price>;
export const ITEMS = Object.keys(DEFAULT_PRICES) as Item[];

const amount = v.pipe(v.number('must be a number'), v.finite('must be finite'), v.minValue(0, 'must not be negative'));
const fileSchema = v.strictObject(
  {
    version: v.literal(VERSION, `must be ${VERSION}, the only version that this release reads`),
    prices: v.record(
      v.picklist(ITEMS, `is not one of ${ITEMS.join(', ')}`),
      v.partial(
        v.strictObject(
          { dollars: amount, per: v.pipe(amount, v.gtValue(0, 'must be above 0')), included: amount },
          'must be dollars, per or included, in an object',
        ),
      ),
      'must be an object',
    ),
  },
  'does not fit the form {"version": 1, "prices": {...}}',
);

/** The text of a price file, to edit. */
export const priceFile = (prices: Prices) => JSON.stringify({ version: VERSION, prices }, null, 2);

/** Reads a price file. What it leaves out keeps its default. */
export async function readPrices(path: string): Promise<Prices> {
  const refusal = (why: string) => new CliError(`Cannot read the prices in ${path}: ${why}.`);
  let json: unknown;
  try {
    if ((await stat(path)).size > MAX_FILE_BYTES) throw new Error(`it is over the limit of ${MAX_FILE_BYTES} bytes`);
    const bytes = await readFile(path);
    // PowerShell's `>` saves UTF-16.
    json = JSON.parse(new TextDecoder(bytes[0] === 0xff ? 'utf-16le' : 'utf-8').decode(bytes));
  } catch (error) {
    throw refusal((error as Error).message);
  }
  const parsed = v.safeParse(fileSchema, json, { abortEarly: true });
  if (!parsed.success) throw refusal(`${v.getDotPath(parsed.issues[0]) ?? 'it'} ${parsed.issues[0].message}`);
  const given = parsed.output.prices;
  return Object.fromEntries(ITEMS.map((item) => [item, { ...DEFAULT_PRICES[item], ...given[item] }])) as Prices;
}
