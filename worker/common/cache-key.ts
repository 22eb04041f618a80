/** A path less some of its query parameters. Leaves the others exactly as they were written. */
export function withoutParameters(path: string, isDropped: (name: string) => boolean): string {
  const at = path.indexOf('?');
  if (at < 0) return path;
  const kept = path
    .slice(at + 1)
    .split('&')
    .filter((pair) => !isDropped(pair.split('=', 1)[0] as string));
  return path.slice(0, at) + (kept.length > 0 ? `?${kept.join('&')}` : '');
}

/** What a path is cached under. `ignored` is the setting `IGNORE_QUERY`. */
export function cacheKey(path: string, ignored: readonly string[]): string {
  return withoutParameters(path, (name) =>
    ignored.some((rule) => (rule.endsWith('*') ? name.startsWith(rule.slice(0, -1)) : name === rule)),
  );
}
