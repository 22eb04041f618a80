import type { VideoSummary } from '../../common/admin-api.ts';
import { formatBytes } from '../../common/units.ts';
import { html, svg } from '../common/dom.ts';
import { counted, formatClock, formatShare } from '../common/format.ts';
import { stretchBar } from '../common/stretches.ts';
import { sum } from './periods.ts';

export type Action = 'Warm' | 'Purge';

/** The path as people wrote it. Escapes that would change its meaning, such as %2F, stay. */
export function readablePath(src: string): string {
  try {
    return decodeURI(src);
  } catch {
    return src;
  }
}

function timeline({ seeks, kept, duration, unindexed }: VideoSummary): HTMLElement {
  const most = Math.max(1, ...seeks);
  const bars = seeks.map((count, part) => `M${part} 1v${-count / most}h0.85V1Z`).join('');
  const seekCount = counted(sum(seeks, Number), 'seek');
  return html(
    'div',
    { role: 'img', 'aria-label': `Kept in ${counted(kept.length, 'place')}; ${seekCount}` },
    svg(
      'svg',
      { class: 'demand', viewBox: `0 0 ${seeks.length} 1`, preserveAspectRatio: 'none' },
      svg('path', { d: bars }),
    ),
    stretchBar(kept, duration),
    html(
      'p',
      { class: 'axis' },
      html('span', {}, seekCount),
      html('span', {}, unindexed ? 'by position' : formatClock(duration)),
    ),
  );
}

export function videoRow(video: VideoSummary, act: (action: Action, src: string) => void): HTMLElement {
  const { src, format, unindexed, size, storedBytes, plays } = video;
  const name = readablePath(src);
  const facts = [
    unindexed ? `No index: ${unindexed}` : format,
    `${formatBytes(storedBytes)} of ${formatBytes(size)} kept (${formatShare(storedBytes / size)})`,
    counted(plays, 'play'),
  ];
  const buttons = (['Warm', 'Purge'] as const).map((action) => {
    const button = html('button', { type: 'button', 'aria-label': `${action} ${name}` }, action);
    button.onclick = () => act(action, src);
    return button;
  });
  return html(
    'li',
    {},
    html('div', {}, html('h3', {}, name), html('p', { class: 'quiet' }, facts.join(' · '))),
    timeline(video),
    html('div', { class: 'row' }, ...buttons),
  );
}
