const TIMEOUT_MS = 10_000;

export const nowSeconds = () => performance.now() / 1000;

/** The edge's JSON, or undefined after any failure: without an answer, the video seeks as it always did. */
export async function askEdge<Body>(url: string): Promise<Body | undefined> {
  try {
    const reply = await fetch(url, { cache: 'no-cache', signal: AbortSignal.timeout?.(TIMEOUT_MS) });
    return (reply.ok && (await reply.json())) || undefined;
  } catch {
    return undefined;
  }
}
