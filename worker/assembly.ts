// The one place where titles and clusters are joined to the path of a plain file.
import { Clusters } from './cluster/edge/clusters.ts';
import { Edge } from './edge/edge.ts';
import type { Seams } from './edge/seams.ts';
import type { Env } from './env.ts';
import { LedgerCore } from './ledger/ledger.ts';
import { TitleEdge } from './titles/edge/title-edge.ts';
import { Titles } from './titles/ledger/titles.ts';

export class Ledger extends LedgerCore {
  constructor(state: DurableObjectState, env: Env) {
    super(state, env, { titles: (services) => new Titles(services) });
  }
}

/** The root of all that an isolate keeps between requests. */
export interface Isolate extends Seams {
  readonly env: Env;
  readonly edge: Edge;
  readonly clusters: Clusters;
}

const isolates = new WeakMap<Env, Isolate>();

/** The runtime hands every request of an isolate the same `env`. Throws a SettingsError. */
export function isolateOf(env: Env): Isolate {
  const known = isolates.get(env);
  if (known) return known;
  const edge = new Edge(env);
  const isolate = { env, edge, titles: new TitleEdge(edge), clusters: new Clusters(edge, env) };
  isolates.set(env, isolate);
  return isolate;
}
