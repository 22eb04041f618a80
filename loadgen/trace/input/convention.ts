import { Problem, quoted } from './problem.ts';

/**
 * A habit that a file keeps throughout but does not declare, such as its decimal mark. Values that can be read only
 * one way settle it for the rest.
 */
export class Convention<T extends string> {
  readonly #remedy: string;
  readonly #examples = new Map<T, string>();
  readonly #fixed: T | undefined;
  #assumed: T | undefined;
  /** The first value that was read by the convention. */
  #reliedOn: string | undefined;
  #doubted: string | undefined;

  /** `fixed` is the user's word, which needs no evidence. */
  constructor(remedy: string, fixed?: T) {
    this.#remedy = remedy;
    this.#fixed = fixed;
  }

  get current(): T | undefined {
    return this.#fixed ?? this.#examples.keys().next().value ?? this.#assumed;
  }

  /** Notes a value that can be read only as `choice`. */
  shownBy(text: string, choice: T): T {
    if (!this.#examples.has(choice)) {
      this.#examples.set(choice, text);
      this.#checkAgreement();
    }
    return choice;
  }

  /** The choice for a value that can be read both ways. While there is none it is `meanwhile`, and a doubt is noted. */
  neededFor(text: string, meanwhile: T): T {
    const choice = this.current;
    if (choice === undefined) {
      this.#doubted ??= text;
      return meanwhile;
    }
    if (this.#reliedOn === undefined) {
      this.#reliedOn = text;
      this.#checkAgreement();
    }
    return choice;
  }

  /** What is wrong with the values read since the last call, if one of them was in doubt. */
  takeDoubt(): string | undefined {
    const text = this.#doubted;
    this.#doubted = undefined;
    return text && `${quoted(text)} can be read in two ways. ${this.#remedy}`;
  }

  /** What to go by if no value shows anything. */
  assume(choice: T): void {
    this.#assumed = choice;
  }

  #checkAgreement(): void {
    if (this.#fixed || this.#examples.size < 2 || this.#reliedOn === undefined) return;
    const both = [...this.#examples.values()].map(quoted).join(' and ');
    throw new Problem(
      `${quoted(this.#reliedOn)} can be read in two ways, as the file has both ${both}. ${this.#remedy}`,
    );
  }
}
