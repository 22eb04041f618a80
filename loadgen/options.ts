import { InvalidArgumentError } from 'commander';
import type { Unit } from '../worker/common/units.ts';

/** The work was tried and did not succeed. */
export const EXIT_FAILED = 1;
/** A wrong flag or a file that cannot be read. */
export const EXIT_MISUSE = 2;
export const EXIT_UNREACHABLE = 3;
/** A failed threshold, a wrong byte or failed requests; k6's code for the first. */
export const EXIT_THRESHOLD = 99;

/** A failure that the user can act on: printed as one message, with no stack. */
export class CliError extends Error {
  readonly exitCode: number;

  constructor(message: string, exitCode = EXIT_MISUSE) {
    super(message);
    this.exitCode = exitCode;
  }
}

/** Reads a flag such as `--delay 150ms` into the unit's base. */
export function inUnit(unit: Unit): (text: string) => number {
  return (text) => {
    const value = unit.parse(text);
    if (value === undefined) throw new InvalidArgumentError(`It must be ${unit.form}.`);
    return value;
  };
}

export function numberBetween(min: number, max: number): (text: string) => number {
  return (text) => {
    const value = text.trim() === '' ? Number.NaN : Number(text);
    if (!(value >= min && value <= max)) throw new InvalidArgumentError(`It must be a number from ${min} to ${max}.`);
    return value;
  };
}

export function wholeBetween(min: number, max: number): (text: string) => number {
  return (text) => {
    if (/^\d+$/.test(text) && Number(text) >= min && Number(text) <= max) return Number(text);
    throw new InvalidArgumentError(`It must be a whole number from ${min} to ${max}.`);
  };
}

export function httpUrl(text: string): string {
  if (/^https?:$/.test(URL.parse(text)?.protocol ?? '')) return text;
  throw new InvalidArgumentError('It must be a URL that begins with http:// or https://.');
}

/** Gathers a flag that may be given many times. */
export function repeated(text: string, earlier: string[] = []): string[] {
  return [...earlier, text];
}
