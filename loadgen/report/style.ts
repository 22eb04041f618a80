import { raw } from 'hono/html';

/** Light, then dark. Past the last colour, series take the same ones again with a dashed line. */
const PALETTE = [
  ['#2563eb', '#60a5fa'],
  ['#ea580c', '#fb923c'],
  ['#059669', '#34d399'],
  ['#9333ea', '#c084fc'],
  ['#db2777', '#f472b6'],
  ['#a16207', '#facc15'],
  ['#0891b2', '#67e8f9'],
  ['#64748b', '#94a3b8'],
];

/** The classes that colour the series at a position. */
export const seriesClass = (at: number) => `s${at % PALETTE.length}${at >= PALETTE.length ? ' dashed' : ''}`;

export const STYLE = raw(`
:root {
  color-scheme: light dark;
  --page: light-dark(#f6f7f9, #0f1218); --card: light-dark(#fff, #181d26); --rule: light-dark(#e3e6eb, #2a313d);
  --ink: light-dark(#171b22, #e8ebf0); --quiet: light-dark(#5b6472, #9aa4b4);
}
* { box-sizing: border-box; }
body {
  max-width: 1160px; margin: 0 auto; padding: 32px 20px 64px; background: var(--page); color: var(--ink);
  font: 15px/1.5 system-ui, sans-serif; font-variant-numeric: tabular-nums; overflow-wrap: break-word;
}
h1 { margin: 0; font-size: 28px; letter-spacing: -0.02em; }
h2 { margin: 36px 0 12px; font-size: 19px; }
.brand { margin: 0; color: light-dark(${PALETTE[0]}); font-size: 13px; font-weight: 700; }
.note { max-width: 90ch; margin: 8px 0; color: var(--quiet); }
figure, .table, .figures > div { background: var(--card); border: 1px solid var(--rule); border-radius: 10px; }
.figures { display: grid; grid-template-columns: repeat(auto-fit, minmax(170px, 1fr)); gap: 12px; margin: 20px 0; }
.figures > div { padding: 12px 16px; }
dt, dd { margin: 0; color: var(--quiet); font-size: 13px; }
dt + dd { color: var(--ink); font-size: 26px; font-weight: 650; }
.table { margin: 12px 0; overflow-x: auto; }
table { width: 100%; border-collapse: collapse; font-size: 14px; }
th, td { padding: 7px 14px; text-align: right; }
th { color: var(--quiet); font-size: 13px; font-weight: 600; vertical-align: bottom; }
td { border-top: 1px solid var(--rule); }
th:first-child, td:first-child { text-align: left; }
.badge { padding: 1px 9px; border-radius: 99px; background: color-mix(in srgb, currentColor 14%, transparent); font-weight: 600; }
.good { color: light-dark(#047857, #34d399); } .bad { color: light-dark(#b91c1c, #f87171); }
.warn { color: light-dark(#92400e, #fbbf24); }
.columns { display: grid; grid-template-columns: repeat(auto-fill, minmax(min(440px, 100%), 1fr)); gap: 12px; margin: 12px 0; }
figure { max-width: 720px; margin: 12px 0; padding: 14px 16px; break-inside: avoid; }
.columns > figure { margin: 0; }
figcaption { font-weight: 600; }
svg { display: block; width: 100%; overflow: visible; }
svg text { fill: var(--quiet); font-size: 12px; }
svg .value { fill: var(--ink); }
svg .grid { stroke: var(--rule); }
svg .line { fill: none; stroke: currentColor; stroke-width: 2; stroke-linejoin: round; }
svg circle, svg rect { fill: currentColor; }
.dashed .line { stroke-dasharray: 6 4; } .dashed rect { opacity: 0.55; }
.legend { display: flex; flex-wrap: wrap; gap: 0 16px; margin: 4px 0 8px; padding: 0; list-style: none; font-size: 13px; }
.legend i { display: inline-block; width: 16px; margin: 0 6px 3px 0; border-top: 3px solid; }
.legend .dashed { border-top-style: dotted; }
${PALETTE.map((colours, at) => `.s${at} { color: light-dark(${colours}); }`).join('\n')}
`);
