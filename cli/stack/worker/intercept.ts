type Around = (method: string, proceed: () => unknown, values: unknown[]) => unknown;

/** The same object, with each call of any of its methods made through `around`. */
export function intercept<Target extends object>(target: Target, around: Around): Target {
  return new Proxy(target, {
    get(_, name) {
      const member = Reflect.get(target, name);
      if (typeof member !== 'function' || typeof name !== 'string' || name === 'constructor') return member;
      return (...values: unknown[]) => around(name, () => Reflect.apply(member, target, values), values);
    },
  });
}
