import { createHash } from 'node:crypto';
import type { ManagedEdge } from '../stack/managed-edge.ts';

/** A run of one file's bytes that the cache has. */
export interface KeptRun {
  readonly path: string;
  /** As in a Range header. */
  readonly bytes: string;
  readonly sha256: string;
}

export const sha256 = (bytes: ArrayBuffer) => createHash('sha256').update(Buffer.from(bytes)).digest('hex');

/** The runs that the edge says it has of a file, each with the digest of the origin's bytes there. */
export async function keptRuns(edge: string, origin: string, path: string): Promise<KeptRun[]> {
  const whole = await fetch(edge + path);
  await whole.arrayBuffer();
  const runs = whole.headers.get('snapseek-cached')?.split(',') ?? [];
  return Promise.all(
    runs.map(async (bytes) => {
      const response = await fetch(origin + path, { headers: { range: `bytes=${bytes}` } });
      return { path, bytes, sha256: sha256(await response.arrayBuffer()) };
    }),
  );
}

/** What an edge shows of its state. Asking changes none of it. */
export async function holdingsOf(edge: ManagedEdge) {
  const { storedBytes, pieces, starts, seeks, bytesServed, fillBytes } = await edge.stats();
  const { videos } = await edge.videos();
  const route = async (name: string, src: string): Promise<object> =>
    (await fetch(`${edge.url}/_/${name}?${new URLSearchParams({ src })}`)).json();
  const described = videos.map(async (video) => ({
    ...video,
    // The advice depends on what is near just now.
    map: { ...(await route('map', video.src)), refreshAfter: undefined },
    index: await route('index', video.src),
  }));
  return { storedBytes, pieces, starts, seeks, bytesServed, fillBytes, videos: await Promise.all(described) };
}
