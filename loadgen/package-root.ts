import { fileURLToPath } from 'node:url';

/** The folder that holds wrangler.toml and worker/. */
export const PACKAGE_ROOT = fileURLToPath(new URL('..', import.meta.url));
