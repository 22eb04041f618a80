/** `fail` stops playback or caching, or leaves seeks nowhere to land; `warn` costs speed, or matters to some players only. */
export type Status = 'ok' | 'warn' | 'fail';

export interface Verdict {
  readonly status: Status;
  readonly found: string;
  /** What to change. */
  readonly advice?: string;
  /** A command that does it, with which `advice` ends. */
  readonly command?: string;
  /** The Worker's name for why it does not cache the file. */
  readonly cause?: string;
}

export interface Finding extends Verdict {
  readonly check: string;
}

export const ok = (found: string): Verdict => ({ status: 'ok', found });
export const warn = (found: string, advice: string): Verdict => ({ status: 'warn', found, advice });
export const fail = (found: string, advice: string): Verdict => ({ status: 'fail', found, advice });

export function withCommand(verdict: Verdict, command: string): Verdict {
  return { ...verdict, advice: `${verdict.advice} ${command}`, command };
}

/** Checks by name, in the order of the report. One that does not apply gives nothing. */
export type Checks<Subject> = Record<string, (subject: Subject) => Verdict | undefined | Promise<Verdict | undefined>>;
