import { svg } from './dom.ts';

/** A bar as long as a video, with some [from, to] stretches of its time filled in. */
export function stretchBar(stretches: readonly (readonly [number, number])[], duration: number): SVGElement {
  const outline = stretches.map(([from, to]) => `M${from} 0H${to}V1H${from}Z`).join('');
  return svg(
    'svg',
    { class: 'stretches', viewBox: `0 0 ${duration || 1} 1`, preserveAspectRatio: 'none', 'aria-hidden': 'true' },
    svg('path', { d: outline }),
  );
}
