import { startOrigin } from '../../cli/origin/server.ts';
import type { attach, Hinted, Snap } from '../../worker/web/player/index.ts';
import { OBEDIENCE } from './remote-control.ts';

/** What a page of the site has for later scripts. */
declare global {
  var video: HTMLVideoElement;
  var snaps: Snap[];
  var hinted: Hinted[];
  var Snapseek: { attach: typeof attach };
}

const PRELUDE = `<!doctype html><link rel="icon" href="data:,">${OBEDIENCE}
<script>
  snaps = [];
  hinted = [];
  addEventListener('snapseek', (event) => snaps.push(event.detail));
  addEventListener('snapseekhint', (event) => hinted.push(event.detail));
</script>`;

/** Libraries fetch icons and fonts from their makers' hosts unless they are stopped. */
const LOOPBACK_ONLY = "default-src http://127.0.0.1:* blob: data: 'unsafe-inline' 'unsafe-eval'";

export const VIDEO_TAG = '<video id="video" controls muted width="640" height="360"></video>';

export interface Site {
  /** The URL at which the site now serves this text. */
  publish(type: string, body: string): string;
  /** The URL of a page with this markup. */
  page(markup: string): string;
  close(): Promise<void>;
}

/** A web site on a host of its own, as a page that embeds videos from an edge would be. */
export async function startSite(): Promise<Site> {
  const files: { type: string; body: string }[] = [];
  const server = await startOrigin({
    intercept(request, response) {
      const file = files[Number(request.url?.slice(1))];
      if (!file) return false;
      response.setHeader('content-security-policy', LOOPBACK_ONLY);
      response.setHeader('content-type', `${file.type}; charset=utf-8`).end(file.body);
      return true;
    },
  });
  const publish = (type: string, body: string) => `${server.url}/${files.push({ type, body }) - 1}`;
  return { publish, page: (markup) => publish('text/html', PRELUDE + markup), close: server.close };
}
