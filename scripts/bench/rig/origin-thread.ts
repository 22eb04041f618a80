import { once } from 'node:events';
import { isMainThread, parentPort, Worker, workerData } from 'node:worker_threads';
import { type OriginOptions, startOrigin } from '../../../cli/origin/server.ts';

export interface OriginThread {
  readonly url: string;
  bytesSent(): Promise<number>;
  setDelay(seconds: number): void;
  close(): Promise<unknown>;
}

/** The test origin on a thread of its own, so that making up a video never holds up the viewers who are being timed. */
export async function startOriginThread(options: Omit<OriginOptions, 'intercept'>): Promise<OriginThread> {
  const thread = new Worker(import.meta.filename, { workerData: options, execArgv: [] });
  const [url] = await once(thread, 'message');
  return {
    url,
    async bytesSent() {
      thread.postMessage('bytesSent');
      return (await once(thread, 'message'))[0];
    },
    setDelay: (seconds) => thread.postMessage(seconds),
    close: () => thread.terminate(),
  };
}

if (!isMainThread) {
  const origin = await startOrigin(workerData);
  parentPort?.on('message', (message) => {
    if (typeof message === 'number') origin.delaySeconds = message;
    else parentPort?.postMessage(origin.bytesSent);
  });
  parentPort?.postMessage(origin.url);
}
