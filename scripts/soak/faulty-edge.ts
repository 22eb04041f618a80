import { join } from 'node:path';
import type { EdgeOptions } from '../../cli/stack/edge.ts';
import { type ManagedEdge, startManagedEdge } from '../stack/managed-edge.ts';
import { CONTROL_PATH, type FaultReport, type StoreFault } from './store-fault.ts';

export interface FaultyEdge extends ManagedEdge {
  setFaults(faults: readonly StoreFault[]): Promise<unknown>;
  report(): Promise<FaultReport>;
  /** By listing the bucket, not by asking the Ledger. */
  bytesInR2(): Promise<number>;
}

/** An edge whose KV, R2 and Ledger can be made to fail. */
export async function startFaultyEdge(options: EdgeOptions): Promise<FaultyEdge> {
  const edge = await startManagedEdge({ ...options, main: join(import.meta.dirname, 'worker', 'index.ts') });
  const control = async (init?: RequestInit): Promise<FaultReport> =>
    (await fetch(edge.url + CONTROL_PATH, init)).json();
  return {
    ...edge,
    setFaults: (faults) => control({ method: 'PUT', body: JSON.stringify(faults) }),
    report: () => control(),
    bytesInR2: async () => (await control()).objects.reduce((sum, { size }) => sum + size, 0),
  };
}
