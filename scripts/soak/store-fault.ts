/** The faulty Worker's own route: PUT a list of faults to set them in one isolate and the Ledger, GET for a {@link FaultReport}. */
export const CONTROL_PATH = '/_soak';

export const FAULTY_BINDINGS = ['MANIFESTS', 'PIECES', 'LEDGER'] as const;

export interface StoreFault {
  readonly binding: (typeof FAULTY_BINDINGS)[number];
  /** By default, every method. */
  readonly method?: string;
  /** `lose-reply` and `hang-after` let the call take effect first. */
  readonly effect: 'fail' | 'delay' | 'lose-reply' | 'hang-before' | 'hang-after';
  /** Of the calls, from 0 to 1. */
  readonly share: number;
}

export interface FaultReport {
  /** Tells the isolate that answered from the others. */
  readonly isolate: string;
  /** The Ledger's calls that met a fault since the list was set. */
  readonly struck: number;
  /** What R2 really holds. Only a GET lists it. */
  readonly objects: readonly { readonly key: string; readonly size: number }[];
}
