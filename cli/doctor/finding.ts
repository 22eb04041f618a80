/** `fail` stops playback or caching; `warn` costs speed, or matters to some players only. */
export type Status = 'ok' | 'warn' | 'fail';

export interface Verdict {
  readonly status: Status;
  readonly found: string;
  /** What to change. */
  readonly advice?: string;
}

export interface Finding extends Verdict {
  readonly check: string;
}

export const ok = (found: string): Verdict => ({ status: 'ok', found });
export const warn = (found: string, advice: string): Verdict => ({ status: 'warn', found, advice });
export const fail = (found: string, advice: string): Verdict => ({ status: 'fail', found, advice });

/** Checks by name, in the order of the report. One that does not apply gives nothing. */
export type Checks<Subject> = Record<string, (subject: Subject) => Verdict | undefined | Promise<Verdict | undefined>>;
