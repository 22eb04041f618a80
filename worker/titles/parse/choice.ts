import type { Rendition, Title } from '../../media/title-index.ts';

/** Seconds fetched lately from each rendition, in the title's order. */
export type Usage = readonly number[];

/** A rendition is taken up at this share of its kind's use and dropped below the next, so that choices do not flap. */
const TAKE_UP = 0.15;
const DROP = 0.05;
/** No rendition is dropped on less evidence than this many seconds: one viewer says little about the next. */
const EVIDENCE = 1800;
/** Past this many seconds, all counts are halved, so that old habits fade. */
const MEMORY = 8 * EVIDENCE;

const sum = (values: readonly number[]) => values.reduce((total, value) => total + value, 0);

export function addUsage(usage: Usage, more: Usage): Usage {
  const added = Array.from(
    { length: Math.max(usage.length, more.length) },
    (_, at) => (usage[at] ?? 0) + (more[at] ?? 0),
  );
  return sum(added) > MEMORY ? added.map((seconds) => seconds / 2) : added;
}

function ofKind(title: Title, kind: Rendition['kind'], usage: Usage, current: readonly string[]): Rendition[] {
  const used = title.renditions.map((rendition, at) => (rendition.kind === kind ? (usage[at] ?? 0) : 0));
  const total = sum(used);
  const most = Math.max(...used);
  return title.renditions.filter((rendition, at) => {
    const seconds = used[at] as number;
    if (rendition.kind !== kind) return false;
    if (seconds > 0 && (seconds === most || seconds >= TAKE_UP * total)) return true;
    return current.includes(rendition.id) && (total < EVIDENCE || seconds >= DROP * total);
  });
}

/**
 * The ids of the renditions worth keeping, given those kept now. Until viewers show what they play, that is every
 * video rendition with its default audio, since any of them may be a player's pick.
 */
export function chooseRenditions(title: Title, usage: Usage = [], current: readonly string[] = []): string[] {
  const all = (kind: Rendition['kind']) => title.renditions.filter((rendition) => rendition.kind === kind);
  const watched = ofKind(title, 'video', usage, current);
  const videos = watched.length > 0 ? watched : all('video');
  const audios = ofKind(title, 'audio', usage, current);
  const ids = new Set([...videos, ...(videos.length + audios.length > 0 ? audios : all('audio'))].map(({ id }) => id));
  for (const { audio } of videos) {
    if (audio[0] !== undefined && !audio.some((id) => ids.has(id))) ids.add(audio[0]);
  }
  return title.renditions.map(({ id }) => id).filter((id) => ids.has(id));
}
