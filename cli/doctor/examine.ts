import { CliError, EXIT_UNREACHABLE } from '../../loadgen/options.ts';
import { httpSource } from '../../loadgen/trace/byte-sources.ts';
import { indexFile } from '../../worker/media/index-file.ts';
import type { Indexing } from '../../worker/media/media-index.ts';
import { networkCause } from '../admin/client.ts';
import { checkHealth, EDGE_CHECKS, indexAtEdge } from './edge.ts';
import { type Checks, type Finding, fail, ok } from './finding.ts';
import { checkReply, HTTP_CHECKS, ORIGIN_CHECKS } from './http-checks.ts';
import { checkIndexing, MEDIA_CHECKS } from './media-checks.ts';
import { isPlaylist, openProbe, type Probe } from './probe.ts';

export interface Examination {
  readonly kind: 'origin' | 'edge';
  readonly findings: readonly Finding[];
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

async function examineMedia(indexing: Promise<Indexing>): Promise<Finding[]> {
  try {
    const result = await indexing;
    const details = 'index' in result ? await run(MEDIA_CHECKS, result.index) : [];
    return [{ check: 'index', ...checkIndexing(result) }, ...details];
  } catch (error) {
    return [{ check: 'index', ...brokeOff(error) }];
  }
}

async function examineAtOrigin(probe: Probe): Promise<Finding[]> {
  const findings = await run({ ...HTTP_CHECKS, ...ORIGIN_CHECKS }, probe);
  if (isPlaylist(probe)) {
    return [
      ...findings,
      { check: 'index', ...ok('This is a playlist. Run doctor on it through the edge to index it.') },
    ];
  }
  if (findings.some(({ check, status }) => check === 'ranges' && status === 'fail')) return findings;
  return [...findings, ...(await examineMedia(httpSource(probe.url, probe.headers).then(indexFile)))];
}

async function examineAtEdge(probe: Probe): Promise<Finding[]> {
  const findings = [...(await run(HTTP_CHECKS, probe)), ...(await examineMedia(indexAtEdge(probe)))];
  return [...findings, ...(await run(EDGE_CHECKS, probe))];
}

/** Tests one video's URL with a few small requests. An edge's bare address gets only the health check. */
export async function examine(url: URL, headers: Record<string, string>): Promise<Examination> {
  const probe = await openProbe(url, headers).catch((error) => {
    throw new CliError(`Cannot read from ${url.origin}: ${networkCause(error)}.`, EXIT_UNREACHABLE);
  });
  const health = await checkHealth(probe);
  const kind = health ? 'edge' : 'origin';
  const findings: Finding[] = health ? [{ check: 'health', ...health }] : [];
  if (health && url.pathname === '/') return { kind, findings };

  const reply = checkReply(probe);
  findings.push({ check: 'reply', ...reply });
  if (reply.status !== 'fail') findings.push(...(await (health ? examineAtEdge(probe) : examineAtOrigin(probe))));
  return { kind, findings };
}
