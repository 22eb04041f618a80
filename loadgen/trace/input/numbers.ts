import { Convention } from './convention.ts';

export type DecimalMark = 'point' | 'comma';

const PLAIN = /^\d+$/;
const ONE_MARK = /^\d*([.,])\d*(?:e[+-]?\d+)?$|^\d+e[+-]?\d+$/i;
const DECIMAL_OR_THOUSANDS = /^[1-9]\d{0,2}[.,]\d{3}$/;
/** Groups of two before the last are India's. */
const GROUPED = /^([1-9]\d{0,2}([., '’_])(?:\d{2,3}\2)*\d{3})(?:(?!\2)([.,])(\d+))?$/;

const markOf = (character: string): DecimalMark => (character === ',' ? 'comma' : 'point');

/** Reads the numbers of one file, with either decimal mark and any thousands separator. */
export class Numbers {
  readonly mark: Convention<DecimalMark>;
  #doubtedComma = false;

  constructor(fixed?: DecimalMark) {
    this.mark = new Convention('Name the decimal mark with --decimal point or --decimal comma.', fixed);
  }

  /** Undefined if the text is no number. */
  read(text: string): number | undefined {
    if (PLAIN.test(text)) return Number(text);
    if (!/^[+\-−]/.test(text)) return this.#unsigned(text);
    const size = this.#unsigned(text.slice(1));
    return size && !text.startsWith('+') ? -size : size;
  }

  /** Where commas part the cells and no number holds one, "1.234" is as every program writes it. */
  assumePlainCsv(): void {
    if (!this.#doubtedComma) this.mark.assume('point');
  }

  #unsigned(text: string): number | undefined {
    if (DECIMAL_OR_THOUSANDS.test(text)) {
      const written = markOf(text.at(-4) as string);
      this.#doubtedComma ||= written === 'comma';
      return Number(text.replace(/[.,]/, this.mark.neededFor(text, written) === written ? '.' : ''));
    }
    const simple = ONE_MARK.exec(text);
    if (simple || PLAIN.test(text)) {
      const value = Number(text.replace(',', '.'));
      if (!Number.isFinite(value)) return undefined;
      if (simple?.[1]) this.mark.shownBy(text, markOf(simple[1]));
      return value;
    }
    const [, whole, separator, decimal, fraction = '0'] = GROUPED.exec(text) ?? [];
    if (!whole) return undefined;
    if (decimal) this.mark.shownBy(text, markOf(decimal));
    else if (separator === ',' || separator === '.') this.mark.shownBy(text, separator === ',' ? 'point' : 'comma');
    return Number(`${whole.replace(/\D/g, '')}.${fraction}`);
  }
}
