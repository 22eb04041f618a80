import { Hono } from 'hono';
import { consolePage, playerModule, playerScript } from '../web/bundles.generated.ts';

const SCRIPT_HEADERS = {
  'Content-Type': 'text/javascript; charset=utf-8',
  'Cache-Control': 'public, max-age=3600',
  'Access-Control-Allow-Origin': '*',
  'Cross-Origin-Resource-Policy': 'cross-origin',
  'X-Content-Type-Options': 'nosniff',
};

const CONSOLE_HEADERS = {
  'Content-Type': 'text/html; charset=utf-8',
  'Cache-Control': 'no-cache',
  'Content-Security-Policy': [
    "default-src 'none'",
    `script-src ${consolePage.scriptSource}`,
    `style-src ${consolePage.styleSource}`,
    "connect-src 'self'",
    'img-src data:',
    "base-uri 'none'",
    "form-action 'none'",
    "frame-ancestors 'none'",
    "require-trusted-types-for 'script'",
  ].join('; '),
  'Cross-Origin-Opener-Policy': 'same-origin',
  'Referrer-Policy': 'no-referrer',
  'X-Content-Type-Options': 'nosniff',
};

/** The player helper and the console, to be mounted under `/_`. The console's page holds no data, so it is public. */
export const webRoutes = new Hono()
  .get('/player.js', (c) => c.body(playerScript, 200, SCRIPT_HEADERS))
  .get('/player.mjs', (c) => c.body(playerModule, 200, SCRIPT_HEADERS))
  .get('/console', (c) => c.body(consolePage.html, 200, CONSOLE_HEADERS));
