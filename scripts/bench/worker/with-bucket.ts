// The Worker, with a route that copies a file into the bucket VIDEOS. Miniflare's way in from Node is far slower.
import type { Env } from '../../../worker/env.ts';
import app from '../../../worker/index.ts';

export * from '../../../worker/index.ts';

export default {
  async fetch(request, env, context) {
    if (request.method !== 'PUT') return app.fetch(request, env, context);
    const source = await request.text();
    const { body, headers } = await fetch(source);
    await env.VIDEOS.put(new URL(source).pathname.slice(1), body, { httpMetadata: headers });
    return new Response(null, { status: 204 });
  },
} satisfies ExportedHandler<Env & { VIDEOS: R2Bucket }>;
