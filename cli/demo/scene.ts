// Paints the demo's picture: hills that drift by while a day passes, so that every moment looks different.
import { drawClock } from './clock.ts';

export const WIDTH = 640;
export const HEIGHT = 360;

export interface Scenery {
  /** The sky's [top, horizon] colours as 0xRRGGBB, at even steps from the film's start to its end. */
  readonly skies: readonly (readonly [number, number])[];
  readonly ground: number;
  /** How much of the hills' outline is fine detail, from 0 to 1. */
  readonly roughness: number;
}

const SUN = 0xfff3d0;
const SUN_RADIUS = 24;
const CLOCK_TOP = 290;

/** From the farthest to the nearest. Sizes are in pixels and speeds in pixels a second. */
const HILLS = [
  { level: 175, swing: 42, speed: 5, shade: 0.3 },
  { level: 210, swing: 36, speed: 12, shade: 0.52 },
  { level: 243, swing: 26, speed: 24, shade: 0.76 },
  { level: 274, swing: 12, speed: 48, shade: 1 },
];

/** BT.601 weights of red, green and blue, then the offset, for Y, Cb and Cr. */
const PLANES = [
  { scale: 1, weights: [0.257, 0.504, 0.098, 16] },
  { scale: 2, weights: [-0.148, -0.291, 0.439, 128] },
  { scale: 2, weights: [0.439, -0.368, -0.071, 128] },
] as const;
type Plane = (typeof PLANES)[number];

const mix = (from: number, to: number, share: number) => from + (to - from) * share;

const level = (rgb: number, { weights: [red, green, blue, offset] }: Plane) =>
  red * (rgb >> 16) + green * ((rgb >> 8) & 255) + blue * (rgb & 255) + offset;

function outline(hill: (typeof HILLS)[number], roughness: number, seconds: number): Float32Array {
  return new Float32Array(WIDTH + Math.ceil(hill.speed * seconds) + 1).map((_, x) => {
    const along = x / 90 + hill.level;
    const broad = Math.sin(along) * 0.6 + Math.sin(along * 0.43 + 1) * 0.4;
    const fine = Math.abs(Math.sin(along * 1.7)) + Math.abs(Math.sin(along * 4.3)) * 0.35 - 0.85;
    return hill.level + hill.swing * (broad + fine * roughness);
  });
}

/** Returns a function that paints the frame at a time, as planar YUV 4:2:0. */
export function painter({ skies, ground, roughness }: Scenery, duration: number): (seconds: number) => Uint8Array {
  const hills = HILLS.map((hill) => ({ ...hill, outline: outline(hill, roughness, duration) }));

  function skyLevel(part: 0 | 1, progress: number, plane: Plane): number {
    const position = progress * (skies.length - 1);
    const at = (step: number) => level(skies[step]?.[part] ?? 0, plane);
    return mix(at(Math.floor(position)), at(Math.ceil(position)), position % 1);
  }

  function paintSky(pixels: Uint8Array, plane: Plane, progress: number): void {
    const width = WIDTH / plane.scale;
    const top = skyLevel(0, progress, plane);
    const horizon = skyLevel(1, progress, plane);
    for (let y = 0; y < HEIGHT / plane.scale; y++) {
      pixels.fill(mix(top, horizon, Math.min(1, (y * plane.scale) / 190)), y * width, (y + 1) * width);
    }
    const sun = level(SUN, plane);
    const radius = SUN_RADIUS / plane.scale;
    const centreX = mix(70, WIDTH - 70, progress) / plane.scale;
    const centreY = (150 - 100 * Math.sin(progress * Math.PI)) / plane.scale;
    for (let y = Math.floor(centreY - radius); y <= centreY + radius; y++) {
      for (let x = Math.floor(centreX - radius); x <= centreX + radius; x++) {
        const cover = Math.min(1, radius - Math.sqrt((x - centreX) ** 2 + (y - centreY) ** 2));
        if (cover > 0) pixels[y * width + x] = mix(pixels[y * width + x] as number, sun, cover);
      }
    }
  }

  function paintHills(pixels: Uint8Array, plane: Plane, seconds: number): void {
    const width = WIDTH / plane.scale;
    const horizon = skyLevel(1, seconds / duration, plane);
    for (const [depth, hill] of hills.entries()) {
      const colour = mix(horizon, level(ground, plane), hill.shade);
      const shift = Math.floor(hill.speed * seconds);
      const nearer = hills[depth + 1];
      const nearerShift = Math.floor((nearer?.speed ?? 0) * seconds);
      for (let x = 0; x < width; x++) {
        const top = (hill.outline[shift + x * plane.scale] as number) / plane.scale;
        const bottom = Math.min(HEIGHT, (nearer?.outline[nearerShift + x * plane.scale] ?? HEIGHT) + 2) / plane.scale;
        const edge = Math.floor(top) * width + x;
        pixels[edge] = mix(colour, pixels[edge] as number, top % 1);
        const end = Math.floor(bottom) * width;
        for (let at = edge + width; at < end; at += width) pixels[at] = colour;
      }
    }
  }

  return (seconds) => {
    const frame = new Uint8Array(WIDTH * HEIGHT * 1.5);
    let start = 0;
    for (const plane of PLANES) {
      const pixels = frame.subarray(start, start + (WIDTH * HEIGHT) / plane.scale ** 2);
      paintSky(pixels, plane, seconds / duration);
      paintHills(pixels, plane, seconds);
      start += pixels.length;
    }
    drawClock(frame, WIDTH, CLOCK_TOP, seconds);
    return frame;
  };
}
