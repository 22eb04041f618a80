import type { Distance } from '../../../cli/stack/distance.ts';
import type { Library } from '../../../loadgen/runner/library.ts';
import type { Conditions } from '../../../loadgen/simulator/conditions.ts';
import type { Result } from '../../../loadgen/simulator/result.ts';
import { BUFFER_SECONDS } from '../../../loadgen/simulator/seek-rules.ts';
import { Study } from '../../../loadgen/simulator/study.ts';
import { FILL_RATE, TOP_UP } from '../../../loadgen/viewer/buffered-stretch.ts';
import { totalBytes } from '../../../worker/common/extent.ts';
import type { MediaIndex } from '../../../worker/media/media-index.ts';
import { parseSettings } from '../../../worker/settings.ts';
import type { RunOptions } from '../benchmark.ts';
import { BITRATE, type Field, LOCATIONS } from './field.ts';

/** The origin has no limit of rate, and this is about what loopback gives it. */
const LOOPBACK_RATE = 1e9;
/** Seconds between the last of the earlier viewers' leaving and the race, in which the fills end. */
const SETTLING = 10;

/** What the simulator must be told of a file, and would otherwise assume. */
function shapeOf({ opening, duration, size, lanes: [lane] }: MediaIndex): Partial<Conditions> {
  const firstSeconds = lane?.end.map((end, at) => end - (lane.start[at] as number)) ?? [];
  const meanFirstSecond = firstSeconds.reduce((sum, bytes) => sum + bytes, 0) / firstSeconds.length;
  return { openingRate: totalBytes(opening) / duration, keyframeBulk: meanFirstSecond / (size / duration) - 1 };
}

/** What the simulator makes of a field's viewers, in the rig's own model. */
export async function simulateField(
  field: Field,
  library: Library,
  distance: Distance,
  { vars }: RunOptions,
): Promise<Result> {
  const { sessions, warmup, cacheBytes } = field;
  const [video] = (await library.learn(sessions.slice(0, 1).map(({ video }) => video))).values();
  const settings = parseSettings({ ORIGINS: 'r2://ANY', CACHE_BUDGET: cacheBytes, ...vars });
  const conditions: Partial<Conditions> = {
    ...(video?.kind === 'file' ? shapeOf(video.index) : { titleSegment: video?.tracks[0]?.[0]?.duration }),
    segmentSize: settings.SEGMENT_SIZE,
    maxDrift: settings.MAX_DRIFT,
    maxDriftShare: settings.MAX_DRIFT_SHARE,
    originDelay: distance.origin,
    storeDelay: distance.far,
    nearDelay: distance.near,
    edgeDelay: 0,
    originRate: LOOPBACK_RATE,
    viewerRate: FILL_RATE * BITRATE,
    locations: LOCATIONS,
    locationZipf: 0,
    nearCache: { bytes: cacheBytes },
    requestSize: (BITRATE / 8) * BUFFER_SECONDS * TOP_UP,
    warmup,
  };
  const sweep = {
    policies: [settings.POLICY],
    budgets: [{ bytes: settings.CACHE_BUDGET }],
    prefixPercents: settings.PREFIX_PERCENT === undefined ? undefined : [settings.PREFIX_PERCENT],
  };
  // As in the heat, the earlier viewers have left and the fills are done before the live ones come.
  const historyEnds = Math.max(
    0,
    ...field.history.map(({ startsAt, actions }) => startsAt + (actions.at(-1)?.at ?? 0)),
  );
  const live = field.live.map((one) => ({ ...one, startsAt: one.startsAt + historyEnds + SETTLING }));
  const workload = { ...field, sessions: [...field.history, ...live] };
  return new Study(workload, { conditions, settings }).run(sweep)[0] as Result;
}
