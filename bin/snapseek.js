#!/usr/bin/env node
// Plain JavaScript, because the machine's own Node may be 20. The command itself runs on the Node 24 that is
// installed with the package.
import { spawn } from 'node:child_process';
import { existsSync } from 'node:fs';
import { createRequire } from 'node:module';
import { constants } from 'node:os';
import { dirname, join } from 'node:path';
import { fileURLToPath } from 'node:url';

function findNode() {
  if (Number.parseInt(process.versions.node, 10) >= 24) return process.execPath;
  const folder = dirname(createRequire(import.meta.url).resolve('node/package.json'));
  return ['node', 'node.exe'].map((name) => join(folder, 'bin', name)).find(existsSync);
}

const node = findNode();
if (!node) {
  console.error('snapseek: This needs Node 24. Use one, or let the "node" package run its install script.');
  process.exit(2);
}

const hook = new URL('strip-types.js', import.meta.url).href;
const main = fileURLToPath(new URL('../cli/main.ts', import.meta.url));
const flags = ['--disable-warning=ExperimentalWarning', '--import', hook];
const child = spawn(node, [...flags, main, ...process.argv.slice(2)], { stdio: 'inherit' });
for (const signal of ['SIGINT', 'SIGTERM', 'SIGHUP']) process.on(signal, () => child.kill(signal));
child.on('exit', (code, signal) => process.exit(code ?? 128 + constants.signals[signal]));
