import { type ChildProcess, execFile, spawn } from 'node:child_process';
import { once } from 'node:events';
import { mkdtemp, rm } from 'node:fs/promises';
import { tmpdir } from 'node:os';
import { join } from 'node:path';
import { promisify } from 'node:util';

/** A virtual screen with a real pointer, and a home folder that is thrown away. */
export interface Desktop {
  readonly home: string;
  start(program: string, args: readonly string[], env?: Record<string, string>): void;
  xdotool(...args: (string | number)[]): Promise<void>;
  close(): Promise<void>;
}

/** GTK would otherwise start a message bus that outlives the browser. */
const WITHOUT_DBUS = { DBUS_SESSION_BUS_ADDRESS: 'disabled:', NO_AT_BRIDGE: '1' };

async function end(child: ChildProcess): Promise<void> {
  if (child.pid === undefined || child.exitCode !== null || child.signalCode !== null) return;
  const ended = once(child, 'exit');
  child.kill();
  await ended;
}

export async function startDesktop(): Promise<Desktop> {
  const screen = spawn('Xvfb', ['-displayfd', '1', '-screen', '0', '1280x800x24', '-nolisten', 'tcp'], {
    stdio: ['ignore', 'pipe', 'ignore'],
  });
  await once(screen, 'spawn');
  const [display] = await once(screen.stdout, 'data');
  const home = await mkdtemp(join(tmpdir(), 'snapseek-desktop-'));
  const shared = { PATH: process.env.PATH, HOME: home, DISPLAY: `:${Number(display)}`, ...WITHOUT_DBUS };
  const children: ChildProcess[] = [screen];
  const abandon = () => children.forEach(end);
  process.once('exit', abandon);
  return {
    home,
    start(program, args, env) {
      children.unshift(spawn(program, args, { env: { ...shared, ...env }, stdio: 'ignore' }));
    },
    async xdotool(...args) {
      await promisify(execFile)('xdotool', args.map(String), { env: shared });
    },
    async close() {
      process.off('exit', abandon);
      for (const child of children) await end(child);
      await rm(home, { recursive: true, force: true, maxRetries: 5 });
    },
  };
}
