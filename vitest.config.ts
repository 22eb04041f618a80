import { cloudflareTest } from '@cloudflare/vitest-plugin';
import { defineConfig } from 'vitest/config';

process.env.WRANGLER_SEND_METRICS = 'false';
process.env.CLOUDFLARE_CF_FETCH_ENABLED = 'false';

/** Generous, because a timeout here only catches a hang; speed belongs to the benchmarks. */
const patience = { testTimeout: 120_000, hookTimeout: 180_000 };

const inNode = (name: string, retry = 0) => ({
  test: { name, include: [`test/${name}/**/*.test.ts`], retry, ...patience },
});

export default defineConfig({
  test: {
    maxWorkers: 3,
    projects: [
      {
        plugins: [
          cloudflareTest({
            wrangler: { configPath: './wrangler.toml' },
            miniflare: {
              r2Buckets: ['VIDEOS'],
              bindings: {
                ORIGINS: 'r2://VIDEOS',
                ADMIN_TOKEN: 'test-admin-token',
                STORAGE_TIMEOUT: '30s',
                HEDGE_AFTER: '30s',
                LOG_LEVEL: 'off',
              },
            },
          }),
        ],
        test: { name: 'worker', include: ['test/worker/**/*.test.ts'], ...patience },
      },
      inNode('node'),
      // WebKitGTK may freeze, and a player may wait for a request from before the seek. The benchmarks count how often.
      inNode('browser', 1),
      inNode('corpus'),
      inNode('limits'),
    ],
  },
});
