import { weightOf } from '../common/lru.ts';
import { within } from '../common/timing.ts';
import { tokenOf } from '../common/token.ts';
import { isPlaylist } from '../media/playlist-names.ts';
import { checkVersion } from '../origin/check.ts';
import { type Description, type Freshness, impersonal, lifetimeMs } from '../origin/description.ts';
import type { Manifest } from '../store/manifest.ts';
import { GRANT_MS } from './grants.ts';
import { noteBypass, noteChange, originTask, type Visit } from './visit.ts';

/** The longest that a viewer waits to hear whether a stale file has changed, where it may be served stale. */
const STALE_WAIT_MS = 2000;
/** A check behind a reply is not repeated sooner, so that a crowd makes one. */
const CHECK_AGAIN_MS = 5000;
/** A confirmation that runs out sooner would be stale before KV had spread it. */
const WORTH_PUBLISHING_MS = 60_000;

type Verdict = 'same' | 'gone' | 'refused' | 'unknown';
/** Whether the origin is asked about a version, and how long the viewer waits for its answer. */
type Check = 'none' | 'behind' | 'briefly' | 'required';

/** One isolate's checks of a version with the origin. */
interface CheckRecord {
  begunAt: number;
  passedAt: number;
  /** What the origin granted when it last passed. */
  freshness?: Freshness;
}

function checkOf({ edge }: Visit, name: string): CheckRecord {
  const check = edge.checks.get(name) ?? { begunAt: 0, passedAt: 0 };
  edge.checks.set(name, check, weightOf(name));
  return check;
}

const lastPassed = ({ edge }: Visit, { version }: Manifest) => edge.checks.get(version)?.passedAt ?? 0;

/** Seconds since the origin last confirmed the version. */
export function ageOf(visit: Visit, manifest: Manifest): number {
  return Math.max(0, Date.now() - Math.max(manifest.checkedAt, lastPassed(visit, manifest))) / 1000;
}

/** The lifetime that the latest confirmation gave, which KV may not show yet. */
function freshnessOf({ edge }: Visit, manifest: Manifest): Freshness {
  const check: CheckRecord | undefined = edge.checks.get(manifest.version);
  return (check && check.passedAt > manifest.checkedAt && check.freshness) || manifest.freshness;
}

/** Whether the lifetime that the origin itself gave is over. */
const hasExpired = (visit: Visit, manifest: Manifest) =>
  ageOf(visit, manifest) >= (freshnessOf(visit, manifest).lifetime ?? Number.POSITIVE_INFINITY);

const hasToken = ({ source, key }: Visit) => source !== key;

/** Whether the origin's answer may depend on query parameters that the key leaves out. */
const dependsOnToken = (visit: Visit, manifest: Manifest) => manifest.guarded || hasToken(visit);

const mayHoldOthersHeaders = ({ edge }: Visit, { guarded, unvetted }: Manifest) =>
  guarded || (unvetted === true && edge.settings.IGNORE_QUERY.length > 0);

const needsGrant = (visit: Visit, manifest: Manifest) => hasToken(visit) || mayHoldOthersHeaders(visit, manifest);

/** Whether the origin may write a token into the file. It must then come from the origin, for each viewer alone. */
export function isViewersOwn(visit: Visit, manifest: Manifest): boolean {
  const { key, outline, headers } = manifest;
  const type = headers['content-type'];
  const isText =
    outline !== undefined || isPlaylist(key, type) || (!manifest.partOf && /^text|json|xml/i.test(type ?? ''));
  return isText && dependsOnToken(visit, manifest);
}

/** The origin's headers for a viewer whom `mayServe` has let through: those of its answer to them, if it gave one. */
export function headersFor(visit: Visit, manifest: Manifest): Manifest['headers'] {
  if (!needsGrant(visit, manifest)) return manifest.headers;
  const own = visit.edge.grants.latest(visit.request, manifest.version, visit.source)?.headers;
  return own ?? (mayHoldOthersHeaders(visit, manifest) ? impersonal(manifest) : manifest).headers;
}

/** Starts the version's lifetime afresh, and tells the Ledger if other isolates would gain by that. */
function renew(visit: Visit, manifest: Manifest, answered: Description, at: number): void {
  const { edge, key } = visit;
  const { version } = manifest;
  const sameTerms = answered.headers['cache-control'] === manifest.headers['cache-control'];
  // The headers of a reply to a token may be that viewer's own.
  const description = hasToken(visit)
    ? { ...answered, headers: manifest.headers, freshness: sameTerms ? answered.freshness : manifest.freshness }
    : answered;
  Object.assign(checkOf(visit, version), { passedAt: at, freshness: description.freshness });

  const { REVALIDATE_AFTER } = edge.settings;
  const halfSpent = at - manifest.checkedAt > lifetimeMs(manifest, REVALIDATE_AFTER) / 2;
  const lasts = lifetimeMs(description, REVALIDATE_AFTER) >= WORTH_PUBLISHING_MS;
  const hasNewHeaders =
    !hasToken(visit) && (!sameTerms || (mayHoldOthersHeaders(visit, manifest) && !manifest.guarded));
  if ((halfSpent && lasts) || hasNewHeaders) {
    edge.reporter.add(visit, { type: 'confirmed', key, version, at, description, withToken: hasToken(visit) });
  }
}

/** What one viewer's token gets must not cost everyone the cached copy. It is only a reason to check without it. */
function doubt(visit: Visit, manifest: Manifest, sawOtherFile: boolean): void {
  const { edge, key, source } = visit;
  if (!manifest.guarded) checkBehind({ ...visit, source: key }, manifest);
  if (sawOtherFile) edge.reporter.add(visit, { type: 'doubted', key, version: manifest.version, source });
}

async function askOrigin(visit: Visit, manifest: Manifest): Promise<Verdict> {
  const { edge, key, source } = visit;
  const { version } = manifest;
  const at = Date.now();
  const { verdict, found } = await checkVersion(originTask(visit), manifest);
  if (verdict === 'unproven') edge.reporter.add(visit, { type: 'unproven-mirror', key, version });
  if (verdict === 'unproven' || verdict === 'unknown') return 'unknown';
  if (verdict === 'same') {
    const { description } = found;
    if (needsGrant(visit, manifest))
      edge.grants.add(visit.request, version, source, { at: Date.now(), headers: description.headers });
    // An outline does not show that a stored playlist's text still stands.
    if (manifest.guarded || !description.outline) renew(visit, manifest, description, at);
    return 'same';
  }
  edge.grants.withdraw(visit.request, version, source);
  if (dependsOnToken(visit, manifest)) {
    doubt(visit, manifest, found !== undefined);
    return 'refused';
  }
  noteChange(visit, version);
  return 'gone';
}

/** Has the origin vouch for the viewer's own query. A grant that is half spent is renewed behind the reply. */
async function isGranted(visit: Visit, manifest: Manifest, wholeTitle: string | undefined): Promise<boolean> {
  const { grants, pool, settings } = visit.edge;
  const token = tokenOf(visit.source, settings.IGNORE_QUERY);
  const ask = async () => {
    const verdict = await askOrigin(visit, manifest);
    if (wholeTitle && verdict === 'same') grants.add(visit.request, wholeTitle, token, { at: Date.now() });
    if (wholeTitle && verdict === 'refused') grants.withdraw(visit.request, wholeTitle, token);
    return verdict;
  };

  const grant = wholeTitle
    ? grants.latest(visit.request, wholeTitle, token)
    : grants.latest(visit.request, manifest.version, visit.source);
  if (grant && Date.now() - grant.at < GRANT_MS && pool.differedAt(visit.source) < grant.at) {
    if (Date.now() - grant.at > GRANT_MS / 2 && !grant.isRenewing) {
      grant.isRenewing = true;
      visit.background(ask());
    }
    return true;
  }
  const verdict = await ask();
  if (verdict === 'refused') noteBypass(visit, 'origin-refused');
  return verdict === 'same' || (verdict === 'unknown' && !manifest.guarded);
}

/** A title's segments are too many to stay fresh one by one, so its own freshness covers one that the origin still allows. */
async function isVouchedFor(visit: Visit, manifest: Manifest): Promise<boolean> {
  const { key, partOf, headers } = manifest;
  if (!partOf || hasExpired(visit, manifest) || isPlaylist(key, headers['content-type'])) return false;
  const title = await visit.edge.manifests.find(visit, partOf).catch(() => undefined);
  return title !== undefined && ageOf(visit, title) < visit.edge.settings.REVALIDATE_AFTER;
}

/**
 * Past half its lifetime a file is checked behind the reply, so that a video in use never waits; past the whole,
 * before it, unless `patient` is false.
 */
async function checkNeeded(visit: Visit, manifest: Manifest, patient: boolean): Promise<Check> {
  const passedAt = lastPassed(visit, manifest);
  if (passedAt < (visit.edge.changes.get(visit.key) ?? 0)) return 'required';
  const age = ageOf(visit, manifest);
  const freshness = freshnessOf(visit, manifest);
  const lifetime = lifetimeMs({ freshness }, visit.edge.settings.REVALIDATE_AFTER) / 1000;
  const justGranted =
    (visit.edge.grants.latest(visit.request, manifest.version, visit.source)?.at ?? 0) >= visit.begunAt;
  if (age < lifetime / 2 || justGranted) return 'none';
  if (age < lifetime || !patient || (await isVouchedFor(visit, manifest))) return 'behind';
  return freshness.strict && hasExpired(visit, manifest) ? 'required' : 'briefly';
}

function checkBehind(visit: Visit, manifest: Manifest): void {
  const check = checkOf(visit, manifest.version);
  if (Date.now() - check.begunAt < CHECK_AGAIN_MS) return;
  check.begunAt = Date.now();
  visit.background(askOrigin(visit, manifest));
}

/** An origin that is slow or down does not stop what is kept from playing. */
async function checkBriefly(visit: Visit, manifest: Manifest): Promise<boolean> {
  const asking = askOrigin(visit, manifest);
  visit.background(asking);
  const verdict = await within(STALE_WAIT_MS, asking).catch((): Verdict => 'unknown');
  return verdict === 'same' || verdict === 'unknown';
}

/**
 * Whether this viewer may be served from a manifest. A caller that is not `patient` does not wait on its age.
 * `wholeTitle` is the version of a title whose segments one token opens alike, if the file is one of those.
 */
export async function mayServe(
  visit: Visit,
  manifest: Manifest,
  patient = true,
  wholeTitle?: string,
): Promise<boolean> {
  if (needsGrant(visit, manifest) && !(await isGranted(visit, manifest, wholeTitle))) return false;
  const check = await checkNeeded(visit, manifest, patient);
  if (check === 'required') return (await askOrigin(visit, manifest)) === 'same';
  if (check === 'briefly') return checkBriefly(visit, manifest);
  if (check === 'behind') checkBehind(visit, manifest);
  return true;
}
