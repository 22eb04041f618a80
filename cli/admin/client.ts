import { type Command, Option } from 'commander';
import { CliError, EXIT_FAILED, EXIT_MISUSE, EXIT_UNREACHABLE, httpUrl } from '../../loadgen/options.ts';
import type { ErrorBody } from '../../worker/common/admin-api.ts';

export interface AdminFlags {
  target: string;
  token: string;
  json?: boolean;
}

/** Longer than the edge holds a `warm` that waits. */
const TIMEOUT_MS = 120_000;

export function addAdminFlags(command: Command): Command {
  const target = new Option('--target <url>', "the edge's URL").env('SNAPSEEK_TARGET').argParser(httpUrl);
  const token = new Option('--token <token>', "the edge's admin token").env('ADMIN_TOKEN');
  return command
    .addOption(target.makeOptionMandatory())
    .addOption(token.makeOptionMandatory())
    .option('--json', 'print only JSON');
}

/** The edge took the token and turned down this one request. */
export class Refusal extends CliError {
  constructor(message: string) {
    super(message, EXIT_FAILED);
  }
}

/** Why a `fetch` failed, which Node leaves in the error's cause. */
export function networkCause(error: unknown): string {
  if (!(error instanceof Error)) return String(error);
  if (error instanceof AggregateError) return networkCause(error.errors[0]);
  return error.cause ? networkCause(error.cause) : error.message;
}

export async function callAdmin<Result>(
  { target, token }: AdminFlags,
  method: 'GET' | 'POST',
  route: string,
  query: Record<string, string> = {},
): Promise<Result> {
  if (!/^[ -~]+$/.test(token.trim())) throw new CliError('The admin token must be printable ASCII, and not empty.');
  const url = `${target.replace(/\/+$/, '')}/_/admin/${route}?${new URLSearchParams(query)}`;
  const reply = await fetch(url, {
    method,
    headers: { authorization: `Bearer ${token.trim()}` },
    redirect: 'manual',
    signal: AbortSignal.timeout(TIMEOUT_MS),
  }).catch((error) => {
    throw new CliError(`Cannot reach ${target}: ${networkCause(error)}.`, EXIT_UNREACHABLE);
  });

  const body: (Result & Partial<ErrorBody>) | undefined = await reply.json().catch(() => undefined);
  if (reply.ok && body) return body;
  if (typeof body?.error !== 'string') {
    throw new CliError(`${target} answered ${reply.status}, and not as a Snapseek edge does.`, EXIT_UNREACHABLE);
  }
  if (reply.status === 401 || reply.status === 403) throw new CliError(body.error, EXIT_MISUSE);
  throw new Refusal(body.error);
}
