import { CliError, EXIT_FAILED } from '../../loadgen/options.ts';

/** Puts the usual failures to listen into words. */
export function explainListenFailure(port: number): (error: Error) => never {
  return (error) => {
    if (/already in use/i.test(error.message)) {
      throw new CliError(`Port ${port} is in use. Name another with --port, or 0 for any free one.`, EXIT_FAILED);
    }
    if (/permission denied/i.test(error.message)) throw new CliError(error.message, EXIT_FAILED);
    throw error;
  };
}

/** Makes Ctrl-C and SIGTERM a normal end. Miniflare stops its runtime as the process exits. */
export function exitOnSignal(): void {
  for (const signal of ['SIGINT', 'SIGTERM'] as const) process.prependOnceListener(signal, () => process.exit(0));
}
