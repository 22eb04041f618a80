import type { Region } from '../plan/regions.ts';

/** A new stub each time, since one that has thrown stays broken. The hint counts when the object is first used. */
export function replicaOf<Replica extends Rpc.DurableObjectBranded>(
  { REPLICA }: { readonly REPLICA: DurableObjectNamespace<Replica> },
  region: Region,
  id: number,
) {
  return REPLICA.get(REPLICA.idFromName(`${region}/${id}`), { locationHint: region });
}

/** The region of a head or a replica, from its own name. */
export const regionOf = ({ id }: DurableObjectState) => id.name?.split('/')[0] as Region;

export const replicaIds = (count: number) => Array.from({ length: count }, (_, id) => id);
