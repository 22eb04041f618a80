import { sum } from './series.ts';

export interface SegmentToPlace {
  readonly bytes: number;
  /** The mean number of viewers who are downloading it: the arrival rate times its length in seconds. */
  readonly load: number;
  readonly copies: number;
  /** Where it is now. */
  readonly holders: readonly number[];
}

export interface Room {
  /** The replicas that may be used. */
  readonly replicas: readonly number[];
  /** The bytes that each may hold. */
  readonly budget: number;
}

/** How many copies of each segment fit: one of every segment, a whole video at a time, before a second of any. */
export function ration(videos: readonly (readonly SegmentToPlace[])[], storage: number, replicas: number) {
  const granted = new Map<SegmentToPlace, number>();
  let left = storage;
  for (const segments of videos) {
    const size = sum(segments.map(({ bytes }) => bytes));
    if (size > left) continue;
    left -= size;
    for (const segment of segments) granted.set(segment, 1);
  }
  const further = [...granted.keys()].flatMap((segment) =>
    Array.from({ length: Math.min(segment.copies, replicas) - 1 }, (_, extra) => ({
      segment,
      loadWithout: segment.load / (extra + 1),
    })),
  );
  for (const { segment } of further.sort((a, b) => b.loadWithout - a.loadWithout)) {
    if (segment.bytes > left) continue;
    left -= segment.bytes;
    granted.set(segment, (granted.get(segment) as number) + 1);
  }
  return granted;
}

/**
 * Chooses the holders of every segment of every video, given with the most wanted video first. Copies stay where they
 * are if they can. A new one goes to a replica with the fewest segments of its video, and of those the least loaded.
 * A segment that finds no room gets no holder.
 */
export function place(videos: readonly (readonly SegmentToPlace[])[], room: Room): number[][][] {
  const storable = videos.map((segments) => segments.filter(({ bytes }) => bytes <= room.budget));
  const granted = ration(storable, room.replicas.length * room.budget, room.replicas.length);
  const replicas = room.replicas.map((id) => ({ id, bytes: 0, load: 0 }));
  type Replica = (typeof replicas)[number];

  const placed = videos.map((segments) => {
    const ofVideo = new Map<Replica, number>();
    return segments.map((segment) => {
      const copies = granted.get(segment) ?? 0;
      const holders: number[] = [];
      const load = segment.load / Math.max(1, copies);
      const crowding = (replica: Replica) => ofVideo.get(replica) ?? 0;
      const accepts = ({ id, bytes }: Replica) =>
        holders.length < copies && !holders.includes(id) && bytes + segment.bytes <= room.budget;
      const add = (replica: Replica) => {
        holders.push(replica.id);
        replica.bytes += segment.bytes;
        replica.load += load;
        ofVideo.set(replica, crowding(replica) + 1);
      };
      for (const holder of segment.holders) {
        const replica = replicas.find(({ id }) => id === holder);
        if (replica && accepts(replica)) add(replica);
      }
      const addCopy = () => {
        const [best] = replicas
          .filter(accepts)
          .sort((a, b) => crowding(a) - crowding(b) || a.load - b.load || a.bytes - b.bytes);
        if (best) add(best);
        return best !== undefined;
      };
      return { holders, load, addCopy };
    });
  });

  // The heaviest first, which leaves the light ones to even out the replicas.
  for (const segment of placed.flat().sort((a, b) => b.load - a.load)) while (segment.addCopy());
  return placed.map((segments) => segments.map(({ holders }) => holders));
}
