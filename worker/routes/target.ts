import { cacheKey, isListed, withoutParameters } from '../common/cache-key.ts';
import { hidesParent } from '../common/hidden-parent.ts';
import { checkToken, SIGNED_PREFIX } from '../common/signature.ts';
import { CMCD_PARAMETER } from '../edge/cmcd.ts';
import type { Edge } from '../edge/edge.ts';
import { Refusal } from '../edge/refusal.ts';
import type { Target } from '../edge/visit.ts';
import { type AppContext, edgeOf, type RouteVisit, visitOf } from './context.ts';

const MAX_PATH_LENGTH = 4096;

/** Parameters that are meant for Snapseek, and are neither part of the key nor sent to the origin. */
const isOurs = (name: string) => name === CMCD_PARAMETER || name.startsWith('snapseek_');

/** Splits a URL on the edge into its token and the origin's path. It checks no signature. */
export function targetOf({ settings }: Edge, { pathname, search }: URL): Target {
  if (pathname.length + search.length > MAX_PATH_LENGTH) {
    throw new Refusal(414, `A path and its query may have ${MAX_PATH_LENGTH} characters at most.`);
  }
  const signed = pathname.startsWith(SIGNED_PREFIX);
  const pathAt = signed ? pathname.indexOf('/', SIGNED_PREFIX.length) : 0;
  const path = pathname.slice(pathAt);
  if (pathAt < 0 || path.startsWith('/_/'))
    throw new Refusal(404, "Paths under /_/ are Snapseek's own, and this is not one of them.");
  if (hidesParent(path)) throw new Refusal(400, 'A path may not hold an encoded "..".');

  const source = withoutParameters(path + search, (name) => isOurs(name) || isListed(name, settings.STRIP_QUERY));
  return { key: cacheKey(source, settings.IGNORE_QUERY), source, signedPrefix: pathname.slice(0, pathAt) };
}

/** The same, but where URLs must be signed it refuses one whose token does not cover it. */
export async function authorisedTarget(edge: Edge, url: URL): Promise<Target> {
  const target = targetOf(edge, url);
  if (!edge.settings.SIGNING_KEY) return target;
  if (!target.signedPrefix) throw new Refusal(403, 'This video needs a signed URL.');
  const token = target.signedPrefix.slice(SIGNED_PREFIX.length);
  const keys = await edge.signingKeys();
  const asSent = withoutParameters(url.pathname.slice(target.signedPrefix.length) + url.search, isOurs);
  let verdict: Awaited<ReturnType<typeof checkToken>> = 'invalid';
  // Parameters that do not select the file may be added after signing.
  for (const path of new Set([asSent, target.source, target.key])) {
    if (verdict === 'invalid') verdict = await checkToken(keys, token, path, Date.now() / 1000);
  }
  if (verdict === 'valid') return target;
  throw new Refusal(
    403,
    verdict === 'expired' ? 'This signed URL has expired.' : 'This signature does not cover this URL.',
  );
}

/** A query parameter that names a path of the origin. */
export function pathParameter(c: AppContext, name: string): URL {
  const text = c.req.query(name);
  if (!text) throw new Refusal(400, `${name} is missing. It is a path such as /films/a.mp4, URL-encoded.`);
  const url = /^\/\P{Cc}*$/u.test(text) && new URL(`http://edge.invalid${text}`);
  // Checked after parsing, since "/\host" and "/a/..//host" become "//host", which a redirect would leave for.
  if (!url || url.pathname.startsWith('//')) {
    throw new Refusal(
      400,
      `${name} must be a path that begins with one slash, such as /films/a.mp4, and never a host.`,
    );
  }
  if (url.pathname.startsWith('/_/') && !url.pathname.startsWith(SIGNED_PREFIX)) {
    throw new Refusal(400, `${name} must be a path of the origin, not one under /_/.`);
  }
  return url;
}

/** The visit of a `/_/` route to the video that its `src` names, signature checked. */
export async function visitOfSrc(c: AppContext): Promise<RouteVisit> {
  const edge = edgeOf(c.env);
  return visitOf(c, new URL(c.req.url), await authorisedTarget(edge, pathParameter(c, 'src')));
}
