import { join } from 'node:path';
import type { LocationOptions } from '../../cli/stack/locations.ts';
import { type ManagedLocations, startManagedLocations } from '../stack/managed-edge.ts';
import { CONTROL_PATH, type FaultReport, type StoreFault } from './store-fault.ts';

export interface FaultyEdge extends ManagedLocations {
  /** In every isolate. */
  setFaults(faults: readonly StoreFault[]): Promise<unknown>;
  report(): Promise<FaultReport>;
  /** By listing the bucket, not by asking the Ledger. */
  bytesInR2(): Promise<number>;
}

/** An edge whose KV, R2 and Ledger can be made to fail. */
export async function startFaultyEdge(options: LocationOptions): Promise<FaultyEdge> {
  const edge = await startManagedLocations({ ...options, main: join(import.meta.dirname, 'worker', 'index.ts') });
  const control = async (url: string, init?: RequestInit): Promise<FaultReport> =>
    (await fetch(url + CONTROL_PATH, init)).json();

  /** A location hands a request to any of its isolates, so it is told until each has answered. */
  async function tellLocation(url: string, faults: readonly StoreFault[]): Promise<void> {
    const told = new Set<string>();
    while (told.size < edge.isolateNames.length / edge.urls.length) {
      told.add((await control(url, { method: 'PUT', body: JSON.stringify(faults) })).isolate);
    }
  }
  return {
    ...edge,
    setFaults: (faults) => Promise.all(edge.urls.map((url) => tellLocation(url, faults))),
    report: () => control(edge.url),
    bytesInR2: async () => (await control(edge.url)).objects.reduce((sum, { size }) => sum + size, 0),
  };
}
