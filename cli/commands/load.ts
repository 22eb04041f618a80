import { totalmem } from 'node:os';
import type { Command } from 'commander';
import { beyondK6, exportTest } from '../../loadgen/k6/export-test.ts';
import { describeSize, sizeTest } from '../../loadgen/k6/sizing.ts';
import { LEAST_K6 } from '../../loadgen/k6/test-plan.ts';
import { findK6, whyNotK6 } from '../../loadgen/k6/version.ts';
import { CliError, EXIT_FAILED, EXIT_THRESHOLD } from '../../loadgen/options.ts';
import type { LoadResult } from '../../loadgen/results/result.ts';
import { prepareFolder, readResult, writeComparison, writeResult } from '../../loadgen/results/result-files.ts';
import { formatSeconds } from '../../loadgen/results/summary-rows.ts';
import { progressDisplay, toText } from '../../loadgen/results/terminal.ts';
import { parseThreshold } from '../../loadgen/results/thresholds.ts';
import { chooseWorkload } from '../../loadgen/runner/choose-workload.ts';
import { Library } from '../../loadgen/runner/library.ts';
import { type Plan, planRun } from '../../loadgen/runner/plan.ts';
import { runPlan } from '../../loadgen/runner/run-load.ts';
import { Site } from '../../loadgen/runner/site.ts';
import { printReading } from '../../loadgen/trace/reading.ts';
import { addLoadFlags, type LoadFlags, USUAL_STAY } from './load-flags.ts';

const LONG_RUN = 1800;
const VIDEO_FILE = /\.(?:mp4|m4[av]|mov|webm|mkv|m3u8?|mpd)$/i;

/** A URL that names a video stands for its server and that video. */
function splitUrl(url: string): { server: string; video?: string } {
  const { href, pathname, search } = new URL(url);
  return VIDEO_FILE.test(pathname) ? { server: new URL('/', href).href, video: pathname + search } : { server: url };
}

async function planFrom(flags: LoadFlags, url: string): Promise<Plan> {
  const { header: headers, threshold: thresholds = [], timetable: channels, speed = 1 } = flags;
  thresholds.forEach(parseThreshold);
  const { server: target, video } = splitUrl(url);
  const verify = flags.verify && splitUrl(flags.verify).server;
  const library = new Library(new Site(flags.indexFrom ?? verify ?? target, headers), flags.maxBitrate);
  const isBrief = flags.trace === undefined && flags.speed === undefined;
  const choices = {
    ...flags,
    onRead: printReading,
    video: video ? [video, ...(flags.video ?? [])] : flags.video,
    maxStay: flags.maxStay ?? (isBrief ? USUAL_STAY : undefined),
    // Viewers speed themselves up, which keeps their waits true; slowing down is the workload's job.
    speed: speed < 1 ? speed : undefined,
  };
  const { sessions, label } = await chooseWorkload(choices, new Site(target, headers), library);
  const targets = [target, ...(flags.location ?? []).map((location) => splitUrl(location).server)];
  const run = { targets, verify, headers, thresholds, channels, library, sessions, label, speed: Math.max(1, speed) };
  return planRun({ ...flags, ...run });
}

async function chooseEngine({ engine, ranges }: LoadFlags): Promise<[LoadResult['engine'], description: string]> {
  if (engine === 'embedded') return ['embedded', 'the embedded runner'];
  if (ranges === 'open') return ['embedded', 'the embedded runner, as k6 cannot abandon a range'];
  const k6 = await findK6();
  const unfit = whyNotK6(k6);
  if (k6 && !unfit) return ['k6', k6];
  if (engine === 'auto') return ['embedded', `the embedded runner, as ${unfit}`];
  throw new CliError(`${unfit}. Install k6 ${LEAST_K6} or later, or use --engine embedded, which needs nothing.`);
}

/** In a container, the machine's memory is not all ours. */
const memory = () => Math.min(totalmem(), process.constrainedMemory() || Number.POSITIVE_INFINITY);

function announceK6Size(plan: Plan): void {
  const size = sizeTest(plan);
  if (size.leastBytes > memory()) throw new CliError(describeSize(size, memory()));
  console.error(describeSize(size, memory()));
}

async function exportOnly(plan: Plan, dir: string, json?: boolean): Promise<void> {
  const [unjudged] = beyondK6(plan);
  if (unjudged) throw new CliError(`k6 alone cannot judge ${unjudged.metric}, which is a ratio of two metrics.`);
  await prepareFolder(dir);
  await exportTest(plan, dir);
  const size = sizeTest(plan);
  const text = `Wrote a test of ${plan.sessionCount} viewers to ${dir}. Run it there with: k6 run script.js`;
  console.log(json ? JSON.stringify({ dir, sessions: plan.sessionCount, ...size }) : text);
  console.error(describeSize(size, memory()));
}

async function compareOnly(runs: readonly LoadResult[], { out, json }: LoadFlags): Promise<void> {
  console.log(json ? JSON.stringify({ results: runs }, null, 2) : toText(runs));
  if (out !== undefined) console.error(`The report is ${await writeComparison(out, runs)}`);
}

async function run(plan: Plan, engine: LoadResult['engine'], token: string | undefined): Promise<LoadResult> {
  const display = progressDisplay(plan.sessionCount);
  const stop = new AbortController();
  const interrupt = () => stop.abort();
  process.once('SIGINT', interrupt).once('SIGTERM', interrupt);
  try {
    return await runPlan(plan, { engine, token, signal: stop.signal, onProgress: display.show });
  } finally {
    display.clear();
    process.off('SIGINT', interrupt).off('SIGTERM', interrupt);
  }
}

async function load(flags: LoadFlags, command: Command): Promise<void> {
  const { target, out, json, exportK6 } = flags;
  const earlier = await Promise.all((flags.compare ?? []).map(readResult));
  // A target that is only in the environment must not turn a report into a run.
  if (earlier.length > 0 && command.getOptionValueSource('target') !== 'cli') return compareOnly(earlier, flags);
  if (target === undefined) throw new CliError('Give the server to test, such as --target http://localhost:8787.');
  if (flags.ranges === 'open' && (flags.engine === 'k6' || exportK6 !== undefined)) {
    throw new CliError('k6 cannot abandon a reply, so --ranges open needs the embedded runner.');
  }
  if (exportK6 !== undefined) return exportOnly(await planFrom(flags, target), exportK6, json);

  const [engine, description] = await chooseEngine(flags);
  const plan = await planFrom(flags, target);
  if (out !== undefined) await prepareFolder(out);
  const seconds = plan.seconds / plan.settings.speed;
  const length = formatSeconds(seconds);
  console.error(`Engine: ${description}.\n${plan.name}: ${plan.sessionCount} viewers over ${length} (${plan.label}).`);
  if (seconds > LONG_RUN)
    console.error('To shorten it, use --max-gap, --max-stay or --speed. Ctrl-C keeps the results.');
  if (engine === 'k6') announceK6Size(plan);
  const result = await run(plan, engine, flags.token);

  console.log(json ? JSON.stringify(result, null, 2) : `\n${toText([...earlier, result])}\n`);
  for (const warning of result.warnings) console.error(`Note: ${warning}`);
  if (out !== undefined) console.error(`The report is ${await writeResult(out, result, earlier)}`);
  if (!result.passed) throw new CliError(result.failures.join('\n'), result.interrupted ? EXIT_FAILED : EXIT_THRESHOLD);
}

export function define(command: Command): void {
  addLoadFlags(command).action(load);
}
