import * as v from 'valibot';
import { REGIONS } from './cluster/plan/regions.ts';
import { clusterSettings } from './cluster/plan/settings.ts';
import { LOG_LEVELS } from './common/log.ts';
import { amount, listOf, oneOf, setting, wholeNumber } from './common/setting.ts';
import { byteSize, duration, percent } from './common/units.ts';
import { driftShare } from './layout/drift-share.ts';
import type { SegmentSize } from './layout/layout.ts';
import { originSettings } from './origin/settings.ts';
import { policySettings } from './policy/settings.ts';

const LEAST_KEY_LENGTH = 16;

function parseSegmentSize(text: string): SegmentSize | undefined {
  // A bare number could be seconds or bytes.
  if (!/[a-z]$/i.test(text)) return undefined;
  const seconds = duration.parse(text) ?? 0;
  const bytes = byteSize.parse(text) ?? 0;
  if (seconds >= 1 && seconds <= 600) return { seconds };
  return bytes >= 1e5 && bytes <= 1e9 ? { bytes } : undefined;
}

function parseSite(text: string): string | undefined {
  return text === '*' || URL.parse(text)?.origin === text.replace(/\/$/, '') ? text.replace(/\/$/, '') : undefined;
}

const schema = v.object({
  ...originSettings,
  ...policySettings,
  ...clusterSettings,
  CACHE_BUDGET: v.optional(amount(byteSize), '10GB'),
  SEGMENT_SIZE: v.optional(
    setting('a duration from 1s to 10min, or a size from 100kB to 1GB', parseSegmentSize),
    '10s',
  ),
  MAX_DRIFT: v.optional(amount(duration, 0, 600, 'at most 10min')),
  MAX_DRIFT_SHARE: v.optional(setting(driftShare.form, driftShare.parse), '1/3'),
  REVALIDATE_AFTER: v.optional(amount(duration), '1h'),
  LEDGER_SHARDS: v.optional(wholeNumber(1, 32), '1'),
  MAX_VIDEOS: v.optional(wholeNumber(1, 10_000_000), '100000'),
  STORAGE_TIMEOUT: v.optional(amount(duration, 0.01, 60, 'from 10ms to 1min'), '1s'),
  HEDGE_AFTER: v.optional(amount(duration, 0, 60, 'at most 1min'), '10ms'),
  LEDGER_LOCATION: v.optional(oneOf(REGIONS)),
  CALL_LIMIT: v.optional(wholeNumber(50, 10_000_000), '1000'),
  ADMIN_TOKEN: v.optional(
    setting('printable ASCII with no spaces', (text) => (/^[!-~]+$/.test(text) ? text : undefined)),
  ),
  SIGNING_KEY: v.optional(
    listOf(`one or more keys of at least ${LEAST_KEY_LENGTH} characters, with commas between`, (key) =>
      key.length >= LEAST_KEY_LENGTH ? key : undefined,
    ),
  ),
  MANIFEST_HOSTS: v.optional(
    listOf('hosts with commas between, such as video.example.com', (host) =>
      /^[\w.-]+(:\d+)?$/.test(host) ? URL.parse(`https://${host}`)?.origin : undefined,
    ),
    '',
  ),
  FORWARD_CREDENTIALS: v.optional(oneOf(['true', 'false']), 'true'),
  CORS_ORIGINS: v.optional(listOf('* or sites with commas between, such as https://example.com', parseSite), '*'),
  RECORD_VIEWERS: v.optional(amount(percent, 0, 100, 'at most 100'), '0'),
  LOG_LEVEL: v.optional(oneOf(LOG_LEVELS), 'info'),
});

export type Settings = v.InferOutput<typeof schema>;

/** How far a seek may be moved, as options of `seekMap`. */
export const driftLimits = (settings: Settings) => ({
  maxDrift: settings.MAX_DRIFT,
  maxDriftShare: settings.MAX_DRIFT_SHARE,
});

export const SETTING_NAMES = Object.keys(schema.entries);

/** Names each wrong setting with its accepted form. It never repeats a value, which may be a secret. */
export class SettingsError extends Error {}

/** Reads the settings out of a Worker's environment. One that is empty counts as not set. */
export function parseSettings(vars: object): Settings {
  const given = SETTING_NAMES.flatMap((name) => {
    const value: unknown = Reflect.get(vars, name);
    return value === undefined || value === '' ? [] : [[name, Array.isArray(value) ? value.join() : value]];
  });
  const result = v.safeParse(schema, { ORIGINS: '', ...Object.fromEntries(given) });
  if (!result.success) {
    throw new SettingsError(result.issues.map((issue) => `${v.getDotPath(issue)} must be ${issue.message}.`).join(' '));
  }
  const settings = result.output;
  if (!settings.S3_ACCESS_KEY_ID !== !settings.S3_SECRET_ACCESS_KEY) {
    throw new SettingsError('S3_ACCESS_KEY_ID and S3_SECRET_ACCESS_KEY must be set together.');
  }
  return settings;
}
