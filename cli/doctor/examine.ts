import { CliError, EXIT_UNREACHABLE } from '../../loadgen/options.ts';
import { parseSettings, type Settings, SettingsError } from '../../worker/settings.ts';
import { networkCause } from '../admin/client.ts';
import { type Admission, checkSegments, findingOf } from './caching.ts';
import { examineDistances } from './distances.ts';
import { admitAtEdge, checkHealth, EDGE_CHECKS, srcOf } from './edge.ts';
import { type Checks, type Finding, fail, warn } from './finding.ts';
import { checkDeployable } from './hosts.ts';
import { checkReply, HTTP_CHECKS, ORIGIN_CHECKS } from './http-checks.ts';
import { checkIndexing, MEDIA_CHECKS } from './media-checks.ts';
import { admitAtOrigin } from './origin.ts';
import { isPlaylist, openProbe, type Probe } from './probe.ts';
import { containerOf } from './remedies.ts';

export interface Examination {
  readonly kind: 'origin' | 'edge';
  readonly findings: readonly Finding[];
}

export interface ExamineOptions {
  /** The settings that an edge in front of this origin would have. */
  readonly vars?: Record<string, string>;
  /** The admin token, with which an edge is also asked to time its stores. */
  readonly token?: string | undefined;
}

const brokeOff = (error: unknown) =>
  fail(`The check broke off: ${networkCause(error)}`, "Look for the cause in the server's logs.");

async function run<Subject>(checks: Checks<Subject>, subject: Subject): Promise<Finding[]> {
  const findings: Finding[] = [];
  for (const [check, judge] of Object.entries(checks)) {
    const verdict = await Promise.resolve(subject).then(judge).catch(brokeOff);
    if (verdict) findings.push({ check, ...verdict });
  }
  return findings;
}

const hasFault = (findings: readonly Finding[]) => findings.some(({ status }) => status === 'fail');

/** Adds what the Worker makes of the file. Its refusal takes the place of the check that it belongs under. */
async function withAdmission(findings: Finding[], probe: Probe, admitting: Promise<Admission>): Promise<Finding[]> {
  const admission = await admitting.catch((error) => ({ check: 'index', ...brokeOff(error) }));
  if ('check' in admission) return [...findings, admission];
  if ('declined' in admission) {
    const refusal = findingOf(admission);
    const at = findings.findIndex(({ check }) => check === refusal.check);
    return at < 0 ? [...findings, refusal] : findings.with(at, refusal);
  }
  const { indexing, segments } = admission;
  const container = containerOf(probe.first.body);
  return [
    ...findings,
    ...(indexing ? [{ check: 'index', ...checkIndexing(indexing, container) }] : []),
    ...(indexing && 'index' in indexing ? await run(MEDIA_CHECKS, { ...indexing.index, container }) : []),
    ...(segments ? [{ check: 'segments', ...checkSegments(segments) }] : []),
  ];
}

/** A playlist that redirects within its host is cached under its new name; any other file, under the one given. */
const cachedUrl = (given: URL, probe: Probe) =>
  isPlaylist(probe) && probe.url.origin === given.origin ? probe.url : given;

async function examineAtOrigin(given: URL, probe: Probe, settings: Settings, headers: Record<string, string>) {
  const findings: Finding[] = [{ check: 'reply', ...checkReply(probe) }];
  if (!hasFault(findings)) findings.push(...(await run({ ...HTTP_CHECKS, ...ORIGIN_CHECKS }, probe)));
  const deployed = checkDeployable(given.origin);
  if (deployed) findings.push({ check: 'deployed', ...deployed });

  const url = cachedUrl(given, probe);
  const admission = await admitAtOrigin(url, settings);
  const isRefused = 'declined' in admission && admission.declined === 'origin-status';
  if (!isRefused || Object.keys(headers).length === 0)
    return withAdmission(findings, probe, Promise.resolve(admission));
  const needsHeader = warn(
    'The origin gives the file only with the header. The findings here assume that the edge sends it too.',
    'Put it in the secret ORIGIN_HEADER, or nothing is cached.',
  );
  findings.push({ check: 'credentials', ...needsHeader });
  return withAdmission(findings, probe, admitAtOrigin(url, settings, new Headers(headers)));
}

async function examineAtEdge(given: URL, probe: Probe, headers: Record<string, string>) {
  const file = { url: cachedUrl(given, probe), headers };
  const replied: Finding[] = [{ check: 'reply', ...checkReply(probe) }];
  // The edge's own refusal, of a signature say, would only be repeated.
  if (hasFault(replied) && !probe.firstHop.headers.has('cache-status')) return replied;
  const isServedHere = !hasFault(replied) && probe.url.origin === given.origin;
  const checked = [...replied, ...(isServedHere ? await run(HTTP_CHECKS, probe) : [])];
  const findings = await withAdmission(checked, probe, admitAtEdge(file));
  return hasFault(findings) ? findings : [...findings, ...(await run(EDGE_CHECKS, file))];
}

function settingsFor(url: URL, vars: Record<string, string>): Settings {
  try {
    return parseSettings({ ...vars, ORIGINS: url.origin });
  } catch (error) {
    throw error instanceof SettingsError ? new CliError(error.message) : error;
  }
}

/** Tests one video's URL with a few small requests. An edge's bare address gets only the checks that need no video. */
export async function examine(
  url: URL,
  headers: Record<string, string>,
  { vars = {}, token }: ExamineOptions = {},
): Promise<Examination> {
  const settings = settingsFor(url, vars);
  const secret = settings.ORIGIN_HEADER && { [settings.ORIGIN_HEADER.name]: settings.ORIGIN_HEADER.value };
  const probe = await openProbe(url, { ...secret, ...headers }).catch((error) => {
    throw new CliError(`Cannot read from ${url.origin}: ${networkCause(error)}.`, EXIT_UNREACHABLE);
  });
  const health = await checkHealth({ url, headers }, probe.firstHop);
  if (!health) return { kind: 'origin', findings: await examineAtOrigin(url, probe, settings, headers) };

  const src = url.pathname === '/' ? undefined : srcOf(url);
  const findings: Finding[] = [
    { check: 'health', ...health },
    ...(src ? await examineAtEdge(url, probe, headers) : []),
  ];
  if (token !== undefined && health.status === 'ok') findings.push(...(await examineDistances(url, token, src)));
  return { kind: 'edge', findings };
}
