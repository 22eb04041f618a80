// A seven-segment clock, drawn here because ffmpeg's text filter needs a font that a machine may lack.

type Stroke = readonly [x1: number, y1: number, x2: number, y2: number];

/** On a grid 1 wide and 2 high. After the seven come the dots of ":" and ".", and a centred "1". */
const STROKES: Record<string, Stroke> = {
  a: [0, 0, 1, 0],
  b: [1, 0, 1, 1],
  c: [1, 1, 1, 2],
  d: [0, 2, 1, 2],
  e: [0, 1, 0, 2],
  f: [0, 0, 0, 1],
  g: [0, 1, 1, 1],
  h: [0, 0.6, 0, 0.61],
  i: [0, 1.4, 0, 1.41],
  j: [0, 1.99, 0, 2],
  k: [0.5, 0, 0.5, 2],
};
const DIGITS = ['abcdef', 'k', 'abdeg', 'abcdg', 'bcfg', 'acdfg', 'acdefg', 'abc', 'abcdefg', 'abcdfg'];

const UNIT = 20;
const RADIUS = 2.6;
const MARGIN = 7;
const HEIGHT = 2 * UNIT + 2 * MARGIN;
const WHITE = 235;

interface Glyph {
  readonly width: number;
  /** How much of each pixel the strokes cover, from 0 to 1. */
  readonly cover: Float32Array;
}

function glyph(names: string, gridWidth: number): Glyph {
  const width = gridWidth * UNIT + 2 * MARGIN;
  const strokes = [...names].map((name) => STROKES[name] as Stroke);
  const cover = new Float32Array(width * HEIGHT).map((_, at) => {
    const x = ((at % width) - MARGIN) / UNIT;
    const y = (Math.floor(at / width) - MARGIN) / UNIT;
    const distances = strokes.map(([x1, y1, x2, y2]) =>
      Math.hypot(Math.max(x1 - x, 0, x - x2), Math.max(y1 - y, 0, y - y2)),
    );
    return Math.min(1, Math.max(0, RADIUS + 0.5 - Math.min(...distances) * UNIT));
  });
  return { width, cover };
}

const GLYPHS = new Map<string, Glyph>([
  ...DIGITS.map((names, digit) => [String(digit), glyph(names, 1)] as const),
  [':', glyph('hi', 0)],
  ['.', glyph('j', 0)],
]);

/** Draws the time as "mm:ss.t", centred, into a luma plane. */
export function drawClock(luma: Uint8Array, planeWidth: number, top: number, seconds: number): void {
  const text = new Date(Math.round(seconds * 1000)).toISOString().slice(14, 21);
  const glyphs = [...text].map((character) => GLYPHS.get(character) as Glyph);
  let left = (planeWidth - glyphs.reduce((sum, { width }) => sum + width, 0)) >> 1;
  for (const { width, cover } of glyphs) {
    for (let y = 0; y < HEIGHT; y++) {
      for (let x = 0; x < width; x++) {
        const at = (top + y) * planeWidth + left + x;
        const under = luma[at] as number;
        luma[at] = under + (WHITE - under) * (cover[y * width + x] as number);
      }
    }
    left += width;
  }
}
