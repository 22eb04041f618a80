import { serve } from '../edge/serve.ts';
import type { Visit } from '../edge/visit.ts';
import { type AppContext, edgeOf, visitOf } from './context.ts';
import { authorisedTarget } from './target.ts';

/** What one viewer was let in to see must not be kept by a shared cache further on. */
function keepPrivate(headers: Headers): void {
  const directives = (headers.get('cache-control') ?? '').split(',').map((directive) => directive.trim());
  const others = directives.filter((directive) => !/^(public|private|s-maxage=.*|)$/i.test(directive));
  headers.set('cache-control', ['private', ...others].join(', '));
}

/** A browser runs no script in these. It would in an XML type, or in the last of a list of types. */
const PLAIN_MEDIA = /^(video|audio)\/[\w.-]+(;[^,]*)?$/i;
const SANDBOX =
  'sandbox allow-scripts allow-forms allow-modals allow-downloads allow-presentation allow-popups allow-popups-to-escape-sandbox';

/** The origin's pages share a host with the console, so they run as strangers to it, out of reach of its token. */
function keepFromConsole(headers: Headers): void {
  if (!PLAIN_MEDIA.test(headers.get('content-type') ?? '')) headers.append('content-security-policy', SANDBOX);
}

function logReply({ edge, request, key }: Visit, { status, headers }: Response): void {
  const [range, cache] = ['content-range', 'cache-status'].map((name) => headers.get(name) ?? undefined);
  edge.log('debug', 'reply', { method: request.method, path: key, range, status, cache });
}

/** Any path of the origin. */
export async function media(c: AppContext): Promise<Response> {
  const edge = edgeOf(c.env);
  const url = new URL(c.req.url);
  const visit = visitOf(c, url, await authorisedTarget(edge, url));
  edge.reporter.traffic.requests++;
  try {
    const response = await serve(visit);
    if (edge.settings.SIGNING_KEY) keepPrivate(response.headers);
    if (edge.settings.ADMIN_TOKEN) keepFromConsole(response.headers);
    if (edge.settings.LOG_LEVEL === 'debug') logReply(visit, response);
    return response;
  } finally {
    edge.reporter.sendSoon(visit);
  }
}
