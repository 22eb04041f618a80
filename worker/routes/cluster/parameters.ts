import type { Unit } from '../../common/units.ts';
import { Refusal } from '../../edge/refusal.ts';
import type { AppContext } from '../context.ts';

export const clustersAreOff = () => new Refusal(404, 'Replica clusters are off, because CLUSTER_REPLICAS is not set.');

export const notClusterable = () =>
  new Refusal(422, 'Clusters hold MP4 and WebM files that have keyframes, not HLS or DASH titles or other files.');

/** A query parameter read by `parse`; undefined if it is absent. `form` is worded to follow "must be". */
export function parameter<T>(c: AppContext, name: string, form: string, parse: (text: string) => T | undefined) {
  const text = c.req.query(name);
  const value = text === undefined ? undefined : parse(text);
  if (text !== undefined && value === undefined) throw new Refusal(400, `${name} must be ${form}.`);
  return value;
}

export const wholeParameter = (c: AppContext, name: string, min: number, max: number) =>
  parameter(c, name, `a whole number from ${min} to ${max}`, (text) =>
    /^\d+$/.test(text) && Number(text) >= min && Number(text) <= max ? Number(text) : undefined,
  );

export const amountParameter = (c: AppContext, name: string, unit: Unit, max: number, bounds: string) =>
  parameter(c, name, `${unit.form}, ${bounds}`, (text) => {
    const value = unit.parse(text);
    return value !== undefined && value > 0 && value <= max ? value : undefined;
  });

export const ticketParameter = (c: AppContext, name: string) =>
  parameter(c, name, 'the ticket of a timetable', (text) => (/^[\da-f-]{36}$/.test(text) ? text : undefined));
