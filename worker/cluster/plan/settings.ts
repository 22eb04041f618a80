import * as v from 'valibot';
import { amount, oneOf, setting, wholeNumber } from '../../common/setting.ts';
import { byteSize, duration, frequency, percent } from '../../common/units.ts';
import { REGIONS } from './regions.ts';
import { SERIES } from './series.ts';

const regionList = setting(`a comma-separated list from ${REGIONS.join(', ')}`, (text) => {
  const names = [...new Set(text.toLowerCase().split(/\s*,\s*/))];
  const regions = names.flatMap((name) => REGIONS.filter((region) => region === name));
  return regions.length === names.length ? regions : undefined;
});

export const clusterSettings = {
  // A timetable may call every replica once in each of its rounds, and must stay within the limit on calls.
  CLUSTER_REPLICAS: v.optional(wholeNumber(0, 64), '0'),
  CLUSTER_REGIONS: v.optional(regionList, 'enam,wnam,weur,eeur,apac,oc'),
  // Each stream holds a row of 128 KiB in the replica's memory.
  CLUSTER_CHANNELS: v.optional(wholeNumber(2, 500), '20'),
  // A Durable Object stores 10 GB at most.
  CLUSTER_REPLICA_BUDGET: v.optional(amount(byteSize, 1e5, 9e9, 'from 100kB to 9GB'), '2GB'),
  CLUSTER_SEGMENTS: v.optional(wholeNumber(1, 64), '15'),
  CLUSTER_SERIES: v.optional(oneOf(SERIES), 'EQ'),
  CLUSTER_INTAKE_RATE: v.optional(amount(frequency, 1 / 3600, 1e6, 'at least 1/h'), '5/min'),
  CLUSTER_RATE_WINDOW: v.optional(amount(duration, 1, 86_400, 'from 1s to 1d'), '2min'),
  CLUSTER_MAX_DELAY: v.optional(amount(duration, 0, 3600, 'at most 1h'), '10s'),
  CLUSTER_GRACE: v.optional(amount(duration, 1, 3600, 'from 1s to 1h'), '10s'),
  CLUSTER_CALLER_SHARE: v.optional(amount(percent, 1, 100, 'from 1 to 100'), '25%'),
};

export type ClusterSettings = v.InferOutput<v.ObjectSchema<typeof clusterSettings, undefined>>;
