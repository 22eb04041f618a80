import { BYTE_SOURCES, type ByteSourceName } from '../common/admin-api.ts';
import { contentRange } from '../common/byte-range.ts';
import { type Extent, merge, totalBytes } from '../common/extent.ts';
import { KiB } from '../common/units.ts';
import { firstStep, keptRuns } from '../layout/read-plan.ts';
import { OriginError } from '../origin/origin.ts';
import type { Intent } from './conditions.ts';
import type { Viewing } from './demand.ts';
import { type ExtraSource, PlanReader, type ServedFile, type Step } from './plan-reader.ts';
import type { Bypass, Visit } from './visit.ts';

/** A reply up to this size that lies in memory is sent as it is, with no stream. */
const DIRECT_BYTES = 512 * KiB;
const LISTED_RUNS = 32;
const BOUNDARY = 'snapseek-5f1c9b7e42d8a630';

export interface ReplyOptions {
  /** The origin's headers for this viewer. */
  readonly headers: Headers;
  /** Why the file is not cached, if it never will be or cannot be now. */
  readonly bypass?: Bypass | undefined;
  readonly first?: Step | undefined;
  readonly extra?: ExtraSource | undefined;
  readonly viewing?: Viewing | undefined;
}

/** A body: each extent with the text that goes before it, then a closing text. */
interface Framing {
  readonly parts: readonly { readonly lead: Uint8Array; readonly extent: Extent }[];
  readonly close: Uint8Array;
}

const NOTHING = new Uint8Array();

function frame(extents: readonly Extent[], size: number, headers: Headers): Framing {
  if (extents.length <= 1) return { parts: extents.map((extent) => ({ lead: NOTHING, extent })), close: NOTHING };
  const type = headers.get('content-type') ?? 'application/octet-stream';
  const text = (value: string) => new TextEncoder().encode(value);
  headers.set('content-type', `multipart/byteranges; boundary=${BOUNDARY}`);
  const lead = (extent: Extent) =>
    text(`\r\n--${BOUNDARY}\r\nContent-Type: ${type}\r\nContent-Range: ${contentRange(extent, size)}\r\n\r\n`);
  return { parts: extents.map((extent) => ({ lead: lead(extent), extent })), close: text(`\r\n--${BOUNDARY}--\r\n`) };
}

export function setCacheStatus(headers: Headers, visit: Visit, status: string, source?: ByteSourceName): void {
  headers.set('cache-status', `Snapseek; ${status}`);
  headers.set('server-timing', `snapseek;dur=${Date.now() - visit.begunAt}${source ? `;desc=${source}` : ''}`);
}

/** The headers that follow from the status. An error does not carry the file's type or lifetime. */
export function setRangeHeaders(headers: Headers, { status, extents }: Intent, size: number): void {
  const [extent] = extents;
  headers.set('accept-ranges', 'bytes');
  if (status === 416) headers.set('content-range', `bytes */${size}`);
  if (status === 206 && extent && extents.length === 1) headers.set('content-range', contentRange(extent, size));
  if (status >= 400) for (const name of ['content-type', 'cache-control', 'expires']) headers.delete(name);
}

/** Says which bytes are planned to come from the cache. `opened` is where the first of them really came from. */
function describePlan(
  visit: Visit,
  file: ServedFile,
  { extents }: Intent,
  options: ReplyOptions,
  opened?: ByteSourceName,
) {
  const { headers, bypass, extra } = options;
  const [first] = extents;
  let runs = extents.flatMap((extent) => keptRuns(file.pieces, extent, LISTED_RUNS));
  if (extra) runs = [...merge([...runs, ...extents.flatMap((extent) => keptRuns(extra.extents, extent, LISTED_RUNS))])];
  if (opened === 'origin' && runs[0]?.start === first?.start) runs.shift();
  const listed = runs.slice(0, LISTED_RUNS).map(({ start, end }) => `${start}-${end - 1}`);
  if (opened && listed.length > 0) headers.set('snapseek-cached', listed.join());

  const whole = file.version !== undefined && (!opened || totalBytes(runs) === totalBytes(extents));
  const partly = runs.length > 0 ? 'fwd=partial' : 'fwd=miss';
  setCacheStatus(headers, visit, bypass ? `fwd=bypass; detail=${bypass}` : whole ? 'hit' : partly, opened);
}

/** Counts what one reply sends. */
function tallyFor(visit: Visit, status: number, viewing: Viewing | undefined) {
  const { reporter, env } = visit.edge;
  const sent: Partial<Record<ByteSourceName, number>> = {};
  return {
    sent(source: ByteSourceName, bytes: number, position: number) {
      sent[source] = (sent[source] ?? 0) + bytes;
      reporter.traffic.bytesServed[source] += bytes;
      viewing?.reached(position);
    },
    ended(outcome: string) {
      viewing?.ended();
      reporter.sendSoon(visit);
      env.ANALYTICS?.writeDataPoint({
        blobs: [visit.key.split('?')[0]?.slice(0, 1024) ?? '', outcome],
        doubles: [
          status,
          Date.now() - visit.begunAt,
          +(viewing?.isPlay ?? false),
          ...BYTE_SOURCES.map((source) => sent[source] ?? 0),
        ],
      });
    },
  };
}

function wholeInMemory({ edge }: Visit, { version, pieces }: ServedFile, extent: Extent): Uint8Array | undefined {
  const length = extent.end - extent.start;
  if (!version || length > DIRECT_BYTES) return undefined;
  let joined: Uint8Array | undefined;
  for (let start = extent.start; start < extent.end; ) {
    const step = firstStep(pieces, { start, end: extent.end });
    const bytes = step.piece && edge.pieces.inMemory(version, step.piece, step);
    if (!bytes || bytes.length === length) return bytes;
    joined ??= new Uint8Array(length);
    joined.set(bytes, start - extent.start);
    start = step.end;
  }
  return joined;
}

/** Sends every byte, or aborts the stream, which leaves the viewer short of the declared length. */
async function pump(
  visit: Visit,
  { parts, close }: Framing,
  readerOf: (part: number) => PlanReader,
  writer: WritableStreamDefaultWriter<ArrayBufferView>,
  tally: ReturnType<typeof tallyFor>,
): Promise<void> {
  const { signal } = visit.request;
  let reader: PlanReader | undefined;
  const leave = () => {
    reader?.cancel();
    writer.abort(new Error('The reply was cut short.')).catch(() => {});
  };
  signal.addEventListener('abort', leave);
  let outcome = 'complete';
  try {
    for (const [part, { lead }] of parts.entries()) {
      reader = readerOf(part);
      signal.throwIfAborted();
      if (lead.length > 0) await writer.write(lead);
      for (let chunk = await reader.read(); chunk; chunk = await reader.read()) {
        const { length } = chunk;
        await writer.write(chunk);
        tally.sent(reader.source, length, reader.position);
      }
    }
    if (close.length > 0) await writer.write(close);
    await writer.close();
  } catch (error) {
    outcome = error instanceof OriginError ? error.fault : 'left';
    if (error instanceof OriginError)
      visit.edge.log('error', 'reply-cut', { cause: error.fault, path: visit.key, error });
    leave();
  }
  signal.removeEventListener('abort', leave);
  tally.ended(outcome);
}

/** Carries out an intent. Throws an OriginError if not even the first bytes can be had. */
export async function reply(visit: Visit, file: ServedFile, intent: Intent, options: ReplyOptions): Promise<Response> {
  const { status, extents } = intent;
  const { headers, first, extra, viewing } = options;
  const [extent] = extents;
  setRangeHeaders(headers, intent, file.size);
  if (!extent || visit.request.method === 'HEAD') {
    if (status === 200) headers.set('content-length', String(file.size));
    describePlan(visit, file, intent, options);
    return new Response(null, { status, headers });
  }

  const tally = tallyFor(visit, status, viewing);
  const direct = extents.length === 1 && wholeInMemory(visit, file, extent);
  if (direct) {
    describePlan(visit, file, intent, options, 'memory');
    tally.sent('memory', direct.length, extent.end);
    tally.ended('complete');
    return new Response(direct, { status, headers });
  }

  const opening = new PlanReader(visit, file, extent, { first, extra });
  await opening.begin();
  const framing = frame(extents, file.size, headers);
  const length = framing.parts.reduce((sum, { lead }) => sum + lead.length, totalBytes(extents) + framing.close.length);
  const { readable, writable } = new FixedLengthStream(length);
  const readerOf = (part: number) => (part === 0 ? opening : new PlanReader(visit, file, extents[part] as Extent));
  describePlan(visit, file, intent, options, opening.source);
  visit.background(pump(visit, framing, readerOf, writable.getWriter(), tally));
  return new Response(readable, { status, headers });
}
