import { request } from 'undici';

export interface Read {
  /** Left out for the whole file. */
  readonly range?: { readonly first: number; readonly last?: number };
  /** Hang up once this many bytes have come. */
  readonly leaveAfter?: number;
  readonly viewer?: string;
}

/** `failed` is a failure that a player would notice; `wrong` is one that it would not. */
export type Outcome =
  | { readonly kind: 'right'; readonly bytes: number; readonly cached: boolean }
  | { readonly kind: 'failed' | 'wrong'; readonly bytes: number; readonly detail: string };

const TIMEOUT_MS = 60_000;

/** Reads from `url`, and checks that the headers and every byte are those of one of the `versions`. */
export async function checkedRead(url: string, versions: readonly Buffer[], read: Read): Promise<Outcome> {
  const { range, leaveAfter = Number.POSITIVE_INFINITY, viewer = 'soak' } = read;
  const first = range?.first ?? 0;
  const endIn = ({ length }: Buffer) => Math.min(length, (range?.last ?? length) + 1);
  const asked = range && `bytes=${first}-${range.last ?? ''}`;
  let bytes = 0;
  const bad = (kind: 'failed' | 'wrong', what: string) => ({
    kind,
    bytes,
    detail: `${url} ${asked ?? 'whole'}: ${what}`,
  });

  try {
    const { statusCode, headers, body } = await request(url, {
      headers: { 'user-agent': viewer, range: asked },
      signal: AbortSignal.timeout(TIMEOUT_MS),
    });
    if (statusCode >= 500) return bad('failed', `${statusCode} ${(await body.text()).trim()}`);
    let candidates = versions.filter(
      (version) =>
        statusCode === (range ? 206 : 200) &&
        headers['content-length'] === String(endIn(version) - first) &&
        headers['content-range'] === (range && `bytes ${first}-${endIn(version) - 1}/${version.length}`),
    );
    if (candidates.length === 0) {
      await body.dump();
      return bad('wrong', `${statusCode}, ${headers['content-range']}, ${headers['content-length']} bytes`);
    }
    for await (const chunk of body) {
      const at = first + bytes;
      candidates = candidates.filter((version) => version.subarray(at, at + chunk.length).equals(chunk));
      if (candidates.length === 0) return bad('wrong', `the ${chunk.length} bytes at ${at} fit no one version`);
      bytes += chunk.length;
      if (bytes >= leaveAfter) break;
    }
    return { kind: 'right', bytes, cached: headers['snapseek-cached'] !== undefined };
  } catch (error) {
    return bad('failed', `${(error as Error).message}, after ${bytes} bytes`);
  }
}
