/** Durable Object location hints, each with the rough latitude and longitude of its middle. */
const CENTRES = {
  enam: [39, -80],
  wnam: [39, -118],
  sam: [-20, -55],
  weur: [49, 2],
  eeur: [50, 22],
  apac: [18, 112],
  oc: [-33, 148],
  afr: [-8, 22],
  me: [27, 48],
} as const;

export type Region = keyof typeof CENTRES;

export const REGIONS = Object.keys(CENTRES) as Region[];

const radians = (degrees: number) => (degrees * Math.PI) / 180;

/** The nearest of `regions`, which must not be empty; the first of them for a place that is not known (NaN). */
export function nearestRegion(regions: readonly Region[], latitude: number, longitude: number): Region {
  const cosineOfArc = (region: Region) => {
    const [north, east] = CENTRES[region];
    const [from, to] = [radians(latitude), radians(north)];
    return Math.sin(from) * Math.sin(to) + Math.cos(from) * Math.cos(to) * Math.cos(radians(longitude - east));
  };
  return regions.reduce((best, region) => (cosineOfArc(region) > cosineOfArc(best) ? region : best));
}
