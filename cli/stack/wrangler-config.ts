import { readFile } from 'node:fs/promises';
import { join } from 'node:path';
import { parse } from 'smol-toml';
import * as v from 'valibot';
import { PACKAGE_ROOT } from '../../loadgen/package-root.ts';

const list = <Item extends v.GenericSchema>(item: Item) => v.optional(v.array(item), []);
const bindings = list(v.object({ binding: v.string() }));

const WranglerConfig = v.object({
  name: v.string(),
  main: v.string(),
  compatibility_date: v.string(),
  compatibility_flags: list(v.string()),
  vars: v.optional(v.record(v.string(), v.union([v.string(), v.number(), v.boolean()])), {}),
  kv_namespaces: bindings,
  r2_buckets: bindings,
  analytics_engine_datasets: bindings,
  durable_objects: v.optional(v.object({ bindings: list(v.object({ name: v.string(), class_name: v.string() })) }), {}),
});

/**
 * wrangler.toml as Miniflare's options. Wrangler's own reader takes a second to load, and would let a developer's
 * .dev.vars into every test.
 */
export async function readWranglerConfig() {
  const config = v.parse(WranglerConfig, parse(await readFile(join(PACKAGE_ROOT, 'wrangler.toml'), 'utf8')));
  return {
    main: join(PACKAGE_ROOT, config.main),
    vars: config.vars,
    worker: {
      name: config.name,
      compatibilityDate: config.compatibility_date,
      compatibilityFlags: config.compatibility_flags,
      kvNamespaces: config.kv_namespaces.map(({ binding }) => binding),
      r2Buckets: config.r2_buckets.map(({ binding }) => binding),
      analyticsEngineDatasets: Object.fromEntries(
        config.analytics_engine_datasets.map(({ binding }) => [binding, { dataset: binding }]),
      ),
    },
    durableObjects: config.durable_objects.bindings,
  };
}
