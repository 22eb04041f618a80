import * as v from 'valibot';
import { amount, listOf, oneOf, setting } from '../common/setting.ts';
import { duration } from '../common/units.ts';

const HEADER_NAME = /^[\w!#$%&'*+.^`|~-]+$/;
const MAX_ORIGINS = 8;

/** `r2://BINDING/folder`, kept as written because a binding's name is case-sensitive. */
export const BUCKET_ORIGIN = /^r2:\/\/(\w+)((?:\/[^/?#]+)*)\/?$/;

function parseOrigin(text: string): string | undefined {
  if (BUCKET_ORIGIN.test(text)) return text.replace(/\/$/, '');
  const url = URL.parse(text);
  if (!url || !/^https?:\/\//i.test(text) || url.username || url.password || url.search || url.hash) return undefined;
  return url.origin + url.pathname.replace(/\/+$/, '');
}

function parseHost(text: string): string | undefined {
  const host = text.replace(/^https?:\/\//i, '').replace(/\/$/, '');
  return /^(\*\.)?([\w-]+(\.[\w-]+)*|\[[\da-f:]+\])(:\d+)?$/i.test(host) ? host.toLowerCase() : undefined;
}

const parameterNames = (example: string) =>
  listOf(`names of query parameters with commas between, such as ${example}`, (name) =>
    /^[^=&?#*]*\*?$/.test(name) ? name : undefined,
  );

const anyText = setting('text', (text) => text);

export const originSettings = {
  ORIGINS: listOf(
    `1 to ${MAX_ORIGINS} URLs with commas between, each like https://videos.example.com/folder (no user name or query) or r2://BINDING/folder`,
    parseOrigin,
    1,
    MAX_ORIGINS,
  ),
  ORIGIN_TIMEOUT: v.optional(amount(duration, 0.05, 120, 'from 50ms to 2min'), '10s'),
  MIN_LIFETIME: v.optional(amount(duration), '0s'),
  ORIGIN_LOAD_HEADER: v.optional(
    setting('a header name', (text) => (HEADER_NAME.test(text) ? text.toLowerCase() : undefined)),
    'X-Origin-Load',
  ),
  REDIRECT_HOSTS: v.optional(
    listOf('hosts with commas between, such as cdn.example.com, *.example.net or 127.0.0.1:9000', parseHost),
    '',
  ),
  IGNORE_QUERY: v.optional(parameterNames('sig,expires'), ''),
  TOKEN_SCOPE: v.optional(oneOf(['file', 'title']), 'file'),
  STRIP_QUERY: v.optional(parameterNames('utm_*,fbclid'), ''),
  IGNORE_VARY: v.optional(
    listOf('header names with commas between, such as User-Agent', (name) =>
      HEADER_NAME.test(name) && name !== '*' ? name.toLowerCase() : undefined,
    ),
    '',
  ),
  ORIGIN_HEADER: v.optional(
    setting('a header such as "X-Secret: value"', (text) => {
      const [, name = '', value = ''] = /^([^:]+):\s*([ -~]+)$/.exec(text) ?? [];
      return HEADER_NAME.test(name) ? { name, value } : undefined;
    }),
  ),
  S3_ACCESS_KEY_ID: v.optional(anyText),
  S3_SECRET_ACCESS_KEY: v.optional(anyText),
  S3_REGION: v.optional(anyText),
};

export type OriginSettings = v.InferOutput<v.ObjectSchema<typeof originSettings, undefined>>;
