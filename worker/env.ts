import type { ClusterBindings } from './cluster/objects/stubs.ts';
import type { EdgeBindings } from './edge/edge.ts';

/** The bindings of `wrangler.toml`. Settings arrive beside them, and are read through `parseSettings`. */
export interface Env extends EdgeBindings, ClusterBindings {}
