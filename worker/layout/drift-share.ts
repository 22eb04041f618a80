import type { Unit } from '../common/units.ts';

/** `MAX_DRIFT_SHARE` as people write it. "off" is an infinite share. */
export const driftShare: Unit = {
  form: 'a share from 0 to 1 such as 1/3, 0.25 or 25%, or off',
  parse(text) {
    if (/^off$/i.test(text)) return Number.POSITIVE_INFINITY;
    const [, amount, divisor, percent] = /^(\d+(?:\.\d+)?|\.\d+)(?:\/(\d+)|(%))?$/.exec(text) ?? [];
    const share = Number(amount) / (percent ? 100 : Number(divisor ?? 1));
    return share <= 1 ? share : undefined;
  },
};
