import * as v from 'valibot';
import type { Unit } from './units.ts';

/**
 * A setting read from text by `parse`. Wrangler vars may also be numbers or booleans, which are read as they print.
 * `form` is the accepted form, worded to follow "must be".
 */
export function setting<T>(form: string, parse: (text: string) => T | undefined) {
  return v.pipe(
    v.union([v.string(), v.number(), v.boolean()], form),
    v.rawTransform(({ dataset, addIssue, NEVER }) => {
      const value = parse(String(dataset.value).trim());
      if (value !== undefined) return value;
      addIssue({ message: form });
      return NEVER;
    }),
  );
}

/** An amount with a unit, from `min` to `max` in the base unit. `bounds` says so in words. */
export function amount(unit: Unit, min = 0, max = Number.MAX_SAFE_INTEGER, bounds = '') {
  return setting(bounds ? `${unit.form}, ${bounds}` : unit.form, (text) => {
    const value = unit.parse(text);
    return value !== undefined && value >= min && value <= max ? value : undefined;
  });
}

export function wholeNumber(min: number, max: number) {
  return setting(`a whole number from ${min} to ${max}`, (text) =>
    /^\d+$/.test(text) && Number(text) >= min && Number(text) <= max ? Number(text) : undefined,
  );
}

export function oneOf<const Name extends string>(names: readonly Name[]) {
  return setting(`one of ${names.join(', ')}`, (text) =>
    names.find((name) => name.toLowerCase() === text.toLowerCase()),
  );
}

/** A list with commas or spaces between its items, each read by `parse`. Repeats are dropped. */
export function listOf<T>(form: string, parse: (item: string) => T | undefined, least = 0, most = 100) {
  return setting(form, (text) => {
    const items = [...new Set((text.match(/[^\s,]+/g) ?? []).map(parse))];
    const fits = items.length >= least && items.length <= most;
    return fits && items.every((item) => item !== undefined) ? items : undefined;
  });
}
