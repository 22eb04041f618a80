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

/** Whether a parameter is on a list such as `IGNORE_QUERY`, in which a name may end in `*`. */
export function isListed(name: string, rules: readonly string[]): boolean {
  return rules.some((rule) => (rule.endsWith('*') ? name.startsWith(rule.slice(0, -1)) : name === rule));
}

/** What a path is cached under. `ignored` names the parameters that do not select the file. */
export function cacheKey(path: string, ignored: readonly string[]): string {
  return withoutParameters(path, (name) => isListed(name, ignored));
}
