import { open, stat } from 'node:fs/promises';
import type { ByteSource } from '../../worker/media/media-index.ts';

const TIMEOUT_MS = 30_000;

/** Random access to a file on any server that answers Range requests. Errors name the cause, and not the URL. */
export async function httpSource(url: string | URL, headers: Record<string, string> = {}): Promise<ByteSource> {
  const fetchRange = async (start: number, end: number) => {
    const reply = await fetch(url, {
      headers: { ...headers, range: `bytes=${start}-${end - 1}`, 'accept-encoding': 'identity' },
      signal: AbortSignal.timeout(TIMEOUT_MS),
    });
    const [, first, size] = /^bytes (\d+)-\d+\/(\d+)$/.exec(reply.headers.get('content-range') ?? '') ?? [];
    if (reply.status !== 206 || Number(first) !== start) {
      await reply.body?.cancel();
      throw new Error(reply.ok ? 'the server does not honour Range requests' : `the server answered ${reply.status}`);
    }
    const bytes = new Uint8Array(await reply.arrayBuffer());
    if (bytes.length !== end - start) throw new Error(`the server sent ${bytes.length} bytes of ${end - start}`);
    return { bytes, size: Number(size) };
  };
  const { size } = await fetchRange(0, 1);
  return { size, read: async (start, end) => (end > start ? (await fetchRange(start, end)).bytes : new Uint8Array()) };
}

/** Random access to a local file, which is open only during a read. */
export async function fileSource(path: string): Promise<ByteSource> {
  const { size } = await stat(path);
  return {
    size,
    async read(start, end) {
      const file = await open(path);
      try {
        const { buffer, bytesRead } = await file.read(new Uint8Array(end - start), 0, end - start, start);
        if (bytesRead < end - start) throw new Error('the file shrank while it was read');
        return buffer;
      } finally {
        await file.close();
      }
    },
  };
}
