import { BYTE_SOURCES, type ByteSourceName } from '../common/admin-api.ts';
import { contentRange } from '../common/byte-range.ts';
import { type Extent, type Extents, merge, subtract, totalBytes } from '../common/extent.ts';
import { KiB } from '../common/units.ts';
import { firstStep, keptRuns } from '../layout/read-plan.ts';
import { OriginError } from '../origin/origin.ts';
import type { Pack } from '../store/manifest.ts';
import { Capture } from './capture.ts';
import type { Intent } from './conditions.ts';
import type { Viewing } from './demand.ts';
import { type PlanOptions, PlanReader } from './plan-reader.ts';
import type { ExtraSource, ServedFile } from './served-file.ts';
import { partOfPack } from './sources.ts';
import type { Bypass, Visit } from './visit.ts';

/** A reply up to this size that lies in memory is sent in one go. */
const DIRECT_BYTES = 512 * KiB;
const LISTED_RUNS = 32;
const BOUNDARY = 'snapseek-5f1c9b7e42d8a630';

export interface ReplyOptions extends PlanOptions {
  /** The origin's headers for this viewer. */
  readonly headers: Headers;
  /** Why the file is not cached, if it never will be or cannot be now. */
  readonly bypass?: Bypass | undefined;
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

/** What a reply's first source turned out to be. */
interface Beginning {
  readonly source: ByteSourceName;
  readonly end: number;
  readonly extra?: ExtraSource | undefined;
}

/** The runs of an extent that come from the cache: as planned, but for the first step, which is known. */
function cachedRuns(file: ServedFile, extent: Extent, beginning?: Beginning): Extents {
  const planned = [file.pieces, beginning?.extra?.extents ?? []].flatMap((held) => keptRuns(held, extent, LISTED_RUNS));
  const first = [{ start: extent.start, end: beginning?.end ?? extent.start }];
  return beginning?.source === 'origin' ? subtract(merge(planned), first) : merge([...planned, ...first]);
}

function describePlan(
  visit: Visit,
  file: ServedFile,
  { extents }: Intent,
  options: ReplyOptions,
  beginning?: Beginning,
) {
  const { headers, bypass } = options;
  const runs = extents.flatMap((extent, at) => cachedRuns(file, extent, at === 0 ? beginning : undefined));
  const listed = runs.slice(0, LISTED_RUNS).map(({ start, end }) => `${start}-${end - 1}`);
  if (beginning && listed.length > 0) headers.set('snapseek-cached', listed.join());

  const whole = file.version !== undefined && (!beginning || totalBytes(runs) === totalBytes(extents));
  const partly = runs.length > 0 ? 'fwd=partial' : 'fwd=miss';
  setCacheStatus(headers, visit, bypass ? `fwd=bypass; detail=${bypass}` : whole ? 'hit' : partly, beginning?.source);
  return { keptUntil: runs[0] && runs[0].start === extents[0]?.start ? runs[0].end : 0 };
}

/** Counts what one reply sends. */
function tallyFor(visit: Visit, status: number, viewing: Viewing | undefined, keptUntil: number) {
  const { reporter, env } = visit.edge;
  const waitMs = Date.now() - visit.begunAt;
  const sent: Partial<Record<ByteSourceName, number>> = {};
  let hasBegun = false;
  return {
    /** A request counts as demand only once it has been sent a byte. */
    begin(source: ByteSourceName) {
      if (!hasBegun) viewing?.began({ source, waitMs }, keptUntil);
      hasBegun = true;
    },
    sent(source: ByteSourceName, bytes: number, position: number, offered = false) {
      sent[source] = (sent[source] ?? 0) + bytes;
      reporter.traffic.bytesServed[source] += bytes;
      viewing?.reached(position, offered);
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

/** Views of the extent's bytes, if memory has them all. */
function wholeInMemory({ edge }: Visit, { pieces, packs }: ServedFile, extent: Extent): Uint8Array[] | undefined {
  if (extent.end - extent.start > DIRECT_BYTES) return undefined;
  const views: Uint8Array[] = [];
  for (let start = extent.start; start < extent.end; ) {
    const step = firstStep(pieces, { start, end: extent.end });
    const view = step.piece && edge.hotPages.view(packs[step.piece.pack] as Pack, partOfPack(step.piece, step));
    if (!view) return undefined;
    views.push(view);
    start += view.length;
  }
  return views;
}

/** A Response would copy the bytes, and a stream does not. */
function streamOf(visit: Visit, views: readonly Uint8Array[], length: number): ReadableStream {
  const { readable, writable } = new FixedLengthStream(length);
  const writer = writable.getWriter();
  visit.background(Promise.all([...views.map((view) => writer.write(view)), writer.close()]).catch(() => {}));
  return readable;
}

/** Sends every byte, or aborts the stream, which leaves the viewer short of the declared length. */
async function pump(
  visit: Visit,
  { parts, close }: Framing,
  readerOf: (part: number) => PlanReader,
  writer: WritableStreamDefaultWriter<ArrayBufferView>,
  tally: ReturnType<typeof tallyFor>,
  capture: Capture | undefined,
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
        tally.begin(reader.source);
        const offered = capture?.add(reader, chunk);
        tally.sent(reader.source, length, reader.position, offered);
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
  await capture?.end();
}

/** Carries out an intent. Throws an OriginError if not even the first bytes can be had. */
export async function reply(visit: Visit, file: ServedFile, intent: Intent, options: ReplyOptions): Promise<Response> {
  const { status, extents } = intent;
  const { headers, viewing } = options;
  const [extent] = extents;
  setRangeHeaders(headers, intent, file.size);
  if (!extent || visit.request.method === 'HEAD') {
    options.begun?.cancel();
    if (status === 200) headers.set('content-length', String(file.size));
    describePlan(visit, file, intent, options);
    return new Response(null, { status, headers });
  }

  const direct = extents.length === 1 && wholeInMemory(visit, file, extent);
  if (direct) {
    options.begun?.cancel();
    const { keptUntil } = describePlan(visit, file, intent, options, { source: 'memory', end: extent.end });
    const tally = tallyFor(visit, status, viewing, keptUntil);
    tally.begin('memory');
    tally.sent('memory', extent.end - extent.start, extent.end);
    tally.ended('complete');
    return new Response(streamOf(visit, direct, extent.end - extent.start), { status, headers });
  }

  const opening = new PlanReader(visit, file, extent, {
    ...options,
    mayBeDownload: totalBytes([extent]) === file.size,
  });
  const end = await opening.begin();
  const framing = frame(extents, file.size, headers);
  const length = framing.parts.reduce((sum, { lead }) => sum + lead.length, totalBytes(extents) + framing.close.length);
  const { readable, writable } = new FixedLengthStream(length);
  const readerOf = (part: number) => (part === 0 ? opening : new PlanReader(visit, file, extents[part] as Extent));
  const { keptUntil } = describePlan(visit, file, intent, options, {
    source: opening.source,
    end,
    extra: opening.extra,
  });
  const tally = tallyFor(visit, status, viewing, keptUntil);
  const mayKeep = viewing && extents.length === 1 && !options.bypass;
  const capture = mayKeep
    ? new Capture(visit, { end: extent.end, offers: true, video: viewing.video, isGuarded: viewing.isGuarded })
    : undefined;
  visit.background(pump(visit, framing, readerOf, writable.getWriter(), tally, capture));
  return new Response(readable, { status, headers });
}
