/** A half-life is at least 25 plays for each video that holds bytes, so a round this long fades nothing much. */
const EVENTS_A_VIDEO = 4;

/**
 * A batch's events in the order for the policy. Its clock runs on plays, so if each video's came all together, the last
 * video would seem the only one in demand. Within a short round they do come together, which spares reading each index
 * again and again.
 */
export function inTurns<Event extends { readonly key: string }>(events: readonly Event[]): Event[] {
  const round = EVENTS_A_VIDEO * new Set(events.map(({ key }) => key)).size;
  const rounds = Map.groupBy(events, (_, at) => Math.floor(at / round)).values();
  return [...rounds].flatMap((inRound) => [...Map.groupBy(inRound, ({ key }) => key).values()].flat());
}
