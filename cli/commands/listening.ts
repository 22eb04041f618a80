import { isIP } from 'node:net';
import { InvalidArgumentError, Option } from 'commander';
import { CliError, EXIT_FAILED } from '../../loadgen/options.ts';

function address(text: string): string {
  if (text === 'localhost') return '127.0.0.1';
  if (isIP(text) === 0) throw new InvalidArgumentError('It must be an IP address of this machine, or 0.0.0.0 for all.');
  return text;
}

export const hostOption = () =>
  new Option('--host <address>', 'the address to listen on; 0.0.0.0 lets other machines in')
    .argParser(address)
    .default('127.0.0.1');

/** Puts the usual failures to listen into words. */
export function explainListenFailure(port: number): (error: Error) => never {
  return (error) => {
    if (/already in use/i.test(error.message)) {
      throw new CliError(`Port ${port} is in use. Name another with --port, or 0 for any free one.`, EXIT_FAILED);
    }
    if (/address not available|cannot assign requested address/i.test(error.message)) {
      throw new CliError('--host must be an address of this machine, or 0.0.0.0 for all.', EXIT_FAILED);
    }
    if (/permission denied/i.test(error.message)) throw new CliError(error.message, EXIT_FAILED);
    throw error;
  };
}

/** Makes Ctrl-C and SIGTERM a normal end. Miniflare stops its runtime as the process exits. */
export function exitOnSignal(): void {
  for (const signal of ['SIGINT', 'SIGTERM'] as const) process.prependOnceListener(signal, () => process.exit(0));
}
