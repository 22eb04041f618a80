/** The stores of `wrangler.toml`. Settings arrive beside them, and are read through `parseSettings`. */
export interface StoreBindings {
  readonly MANIFESTS: KVNamespace;
  readonly PIECES: R2Bucket;
}
