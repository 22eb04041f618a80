/** One kind of amount as people write it in settings and flags. */
export interface Unit {
  /** The accepted form, worded to follow "must be". */
  readonly form: string;
  /** The amount in the base unit, or undefined when the text is not of this form. */
  parse(text: string): number | undefined;
}

function unit(form: string, factors: Record<string, number>): Unit {
  const byName = new Map(Object.entries(factors));
  return {
    form,
    parse(text) {
      const [, amount, name = ''] = /^(\d+(?:\.\d+)?|\.\d+)\s*([^\s\d]*)$/.exec(text.trim()) ?? [];
      const factor = byName.get(name.toLowerCase());
      return amount === undefined || factor === undefined ? undefined : Number(amount) * factor;
    },
  };
}

export const KiB = 2 ** 10;
export const MiB = 2 ** 20;

/** In bytes. MB is 10^6 and MiB 2^20. */
export const byteSize = unit('a size such as 500MB, 10GB or 64MiB', {
  '': 1,
  b: 1,
  kb: 1e3,
  mb: 1e6,
  gb: 1e9,
  tb: 1e12,
  kib: KiB,
  mib: MiB,
  gib: 2 ** 30,
  tib: 2 ** 40,
});

/** In seconds. */
export const duration = unit('a duration such as 150ms, 10s, 5min or 1h', {
  '': 1,
  ms: 0.001,
  s: 1,
  m: 60,
  min: 60,
  h: 3600,
  d: 86_400,
});

/** In bits a second. */
export const bitrate = unit('a rate such as 800kbps or 20Mbps', {
  '': 1,
  bps: 1,
  kbps: 1e3,
  mbps: 1e6,
  gbps: 1e9,
  'kbit/s': 1e3,
  'mbit/s': 1e6,
  'gbit/s': 1e9,
});

/** In events a second. */
export const frequency = unit('a rate such as 2/s, 5/min or 100/h', {
  '': 1,
  '/s': 1,
  '/m': 1 / 60,
  '/min': 1 / 60,
  '/h': 1 / 3600,
  '/d': 1 / 86_400,
});

/** In percent: "15" and "15%" both give 15. */
export const percent = unit('a percentage such as 15 or 15%', { '': 1, '%': 1 });

/** A size for people to read, in decimal units. */
export function formatBytes(bytes: number): string {
  const names = ['B', 'kB', 'MB', 'GB', 'TB'];
  const power = Math.min(names.length - 1, Math.floor(Math.log10(Math.max(1, bytes)) / 3));
  return `${Number((bytes / 1000 ** power).toPrecision(3))} ${names[power]}`;
}
