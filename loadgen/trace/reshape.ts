import { type CatalogueEntry, lastTarget, type Session, toMillisecond, type Workload } from './trace.ts';

/** `begin` is called for each pass over the sessions, so that a change can keep state. */
export function changing(workload: Workload, begin: () => (session: Session) => Session): Workload {
  function* sessions(): Generator<Session> {
    const change = begin();
    for (const session of workload.sessions) yield change(session);
  }
  return { ...workload, sessions: { [Symbol.iterator]: sessions } };
}

/**
 * Moves a workload onto other videos. A name that both have is the same video. The rest are dealt out, most watched
 * first, over the unmatched targets (over all, if none is). Their positions keep their share of the length.
 */
export function mapOnto(workload: Workload, targets: readonly CatalogueEntry[]): Workload {
  const plays = new Map<string, number>();
  for (const { video } of workload.sessions) plays.set(video, (plays.get(video) ?? 0) + 1);
  const watched = workload.catalogue
    .filter(({ video }) => plays.has(video))
    .sort((a, b) => (plays.get(b.video) ?? 0) - (plays.get(a.video) ?? 0));
  const byName = new Map(targets.map((target) => [target.video, target]));
  const unmatched = targets.filter(({ video }) => !plays.has(video));
  const spare = unmatched.length > 0 ? unmatched : targets;
  let dealt = 0;
  const moves = new Map(
    watched.map(({ video, duration }) => {
      const target = byName.get(video) ?? (spare[dealt++ % spare.length] as CatalogueEntry);
      return [video, { target, scale: target.video === video ? 1 : target.duration / duration }];
    }),
  );

  const move = (session: Session): Session => {
    const { target, scale } = moves.get(session.video) as { target: CatalogueEntry; scale: number };
    const scaled = (time: number | undefined, limit: number) =>
      time === undefined ? undefined : toMillisecond(Math.min(limit, time * scale));
    const actions = session.actions.map(({ at, event, from, to }) => ({
      at,
      event,
      from: scaled(from, target.duration),
      to: scaled(to, event === 'play' ? target.duration : lastTarget(target.duration)),
    }));
    return { ...session, video: target.video, actions };
  };
  return { ...changing(workload, () => move), catalogue: targets };
}

/** Replaces the sessions' ids by their order. */
export function numbered(workload: Workload): Workload {
  return changing(workload, () => {
    let number = 0;
    return (session) => ({ ...session, id: String(++number) });
  });
}

/** Shortens every wait to `maxGap` seconds: between one arrival and the next, and between a viewer's actions. */
export function compressGaps(workload: Workload, maxGap: number): Workload {
  const clock = () => {
    let last = 0;
    let cut = 0;
    return (time: number) => {
      cut += Math.max(0, time - last - maxGap);
      last = time;
      return toMillisecond(time - cut);
    };
  };
  return changing(workload, () => {
    const arrivals = clock();
    return (session) => retimed(session, arrivals, clock());
  });
}

/** Divides every wait by `factor`. Seeks keep their targets, so viewers watch less between them. */
export function speedUp(workload: Workload, factor: number): Workload {
  const faster = (time: number) => toMillisecond(time / factor);
  return changing(workload, () => (session) => retimed(session, faster, faster));
}

function retimed(session: Session, arrival: (time: number) => number, action: (time: number) => number): Session {
  const actions = session.actions.map((one) => ({ ...one, at: action(one.at) }));
  return { ...session, startsAt: arrival(session.startsAt), actions };
}
