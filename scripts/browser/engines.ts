import { writeFile } from 'node:fs/promises';
import { machine } from 'node:os';
import { join } from 'node:path';
import { launchChromium, openPage } from './chromium.ts';
import { type Desktop, startDesktop } from './desktop.ts';
import { findProgram } from './programs.ts';
import { startRemoteControl } from './remote-control.ts';
import type { Engine, Tab } from './tab.ts';

/** Starts a browser at `page`, with `proxy` for all that is not on loopback. */
type Launcher = (desktop: Desktop, page: string, proxy: URL) => Promise<void>;

const launchFirefox: Launcher = async ({ home, start }, page, proxy) => {
  const preferences = {
    'app.normandy.enabled': false,
    'browser.aboutwelcome.enabled': false,
    'browser.cache.disk.enable': false,
    'browser.cache.memory.enable': false,
    'browser.preonboarding.enabled': false,
    'browser.shell.checkDefaultBrowser': false,
    'datareporting.policy.dataSubmissionEnabled': false,
    'media.autoplay.default': 0,
    'media.videocontrols.picture-in-picture.video-toggle.enabled': false,
    'network.captive-portal-service.enabled': false,
    'network.connectivity-service.enabled': false,
    'network.dns.disabled': true,
    'network.proxy.allow_bypass': false,
    'network.proxy.failover_direct': false,
    'network.proxy.http': proxy.hostname,
    'network.proxy.http_port': Number(proxy.port),
    'network.proxy.ssl': proxy.hostname,
    'network.proxy.ssl_port': Number(proxy.port),
    'network.proxy.type': 1,
    'network.trr.mode': 5,
    'termsofuse.bypassNotification': true,
    'toolkit.telemetry.enabled': false,
  };
  const lines = Object.entries(preferences).map(([name, value]) => `user_pref("${name}", ${JSON.stringify(value)});`);
  await writeFile(join(home, 'user.js'), lines.join('\n'));
  const program = findProgram(['firefox-esr', 'firefox'], 'SNAPSEEK_FIREFOX');
  start(program, ['--no-remote', '--profile', home, '--width', '1280', '--height', '800', page], {
    MOZ_CRASHREPORTER_DISABLE: '1',
  });
};

const launchWebKit: Launcher = async ({ start }, page, proxy) => {
  const paths = ['4.1', '4.0'].map((api) => `/usr/lib/${machine()}-linux-gnu/webkit2gtk-${api}/MiniBrowser`);
  const flags = ['--autoplay-policy=allow', '--private', `--proxy=${proxy.origin}`, '--ignore-host=127.0.0.1'];
  start(findProgram(paths, 'SNAPSEEK_WEBKIT'), [...flags, page], { WEBKIT_DISABLE_COMPOSITING_MODE: '1' });
};

/** Where the page's corner is on the screen, found by wiggling the pointer in it. */
async function findCorner({ xdotool }: Desktop, evaluate: Tab['evaluate']): Promise<{ x: number; y: number }> {
  await evaluate(() => {
    document.onmousemove = ({ screenX, screenY, clientX, clientY }) => {
      document.title = JSON.stringify({ x: screenX - clientX, y: screenY - clientY });
    };
  }, undefined);
  for (let attempt = 0; attempt < 600; attempt++) {
    await xdotool('mousemove', 400 + (attempt % 2), 400, 'sleep', 0.1);
    const title = await evaluate(() => document.title, undefined);
    if (title) return JSON.parse(title);
  }
  throw new Error('The page never saw the pointer.');
}

async function startOnDesktop(launch: Launcher, blankPage: string): Promise<Engine> {
  const desktop = await startDesktop();
  const { url, controlled, order, close: closeControl } = await startRemoteControl();
  const evaluate: Tab['evaluate'] = (run, argument) => order(`(${run})(${JSON.stringify(argument)})`);
  async function close(): Promise<void> {
    await desktop.close();
    await closeControl();
  }
  try {
    await launch(desktop, controlled(blankPage), new URL(url));
    await order();
    const corner = await findCorner(desktop, evaluate);
    const mouse: Tab['mouse'] = {
      move: (x, y) => desktop.xdotool('mousemove', Math.round(corner.x + x), Math.round(corner.y + y)),
      down: () => desktop.xdotool('mousedown', 1),
      up: () => desktop.xdotool('mouseup', 1),
    };
    async function open(page: string): Promise<Tab> {
      await order(controlled(page));
      return { evaluate, mouse, close: () => order(controlled(blankPage)) };
    }
    return { open, close };
  } catch (error) {
    await close();
    throw error;
  }
}

async function startChromium(): Promise<Engine> {
  const browser = await launchChromium();
  return { open: (url) => openPage(browser, url), close: () => browser.close() };
}

/** Each starts its engine, given an empty page of the test site. */
export const ENGINES = {
  Chromium: startChromium,
  Firefox: (blankPage) => startOnDesktop(launchFirefox, blankPage),
  WebKit: (blankPage) => startOnDesktop(launchWebKit, blankPage),
} satisfies Record<string, (blankPage: string) => Promise<Engine>>;

export type EngineName = keyof typeof ENGINES;
