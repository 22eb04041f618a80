import worker, { Ledger, ClusterHead as RealHead, Replica as RealReplica } from '../../worker/index.ts';

/** The real Worker, with a switchboard at /test/ for breaking its objects. Under Miniflare they share this module. */
const faults = new Map();
/** By replica: the streams open now and at most, counted here and not by the replica. */
const streams = {};

async function obey({ ctx }) {
  const fault = faults.get(ctx.id.name);
  if (fault === 'down') throw new Error('This object is down.');
  while (faults.get(ctx.id.name) === 'hung') await scheduler.wait(50);
}

export class ClusterHead extends RealHead {
  async locate(sighting) {
    await obey(this);
    return super.locate(sighting);
  }

  crash() {
    this.ctx.abort();
  }
}

export class Replica extends RealReplica {
  async hold(copies) {
    await obey(this);
    return super.hold(copies);
  }

  async reserve(reservation) {
    await obey(this);
    return super.reserve(reservation);
  }

  async read(bytes, ticket) {
    await obey(this);
    const reader = super.read(bytes, ticket)?.getReader();
    if (!reader) return undefined;
    streams[this.ctx.id.name] ??= { open: 0, most: 0 };
    const count = streams[this.ctx.id.name];
    reader.closed.catch(() => {}).then(() => count.open--);
    count.open++;
    // A stream that was cut to make room for this one is seen to close a moment later.
    await scheduler.wait(0);
    count.most = Math.max(count.most, count.open);
    const pull = async (sink) => {
      const { value } = await reader.read();
      await obey(this);
      if (value) sink.enqueue(value);
      else sink.close();
    };
    return new ReadableStream({ pull, cancel: () => reader.cancel() }, { highWaterMark: 0 });
  }

  crash() {
    delete streams[this.ctx.id.name];
    this.ctx.abort();
  }
}

export { Ledger };

export default {
  async fetch(request, env, ctx) {
    const { pathname, searchParams } = new URL(request.url);
    if (!pathname.startsWith('/test/')) return worker.fetch(request, env, ctx);
    const name = searchParams.get('name');
    if (pathname === '/test/fault') faults.set(name, searchParams.get('fault'));
    if (pathname === '/test/crash') {
      const objects = name.includes('/') ? env.REPLICA : env.CLUSTER_HEAD;
      await objects
        .getByName(name)
        .crash()
        .catch(() => {});
    }
    return Response.json(streams);
  },
};
