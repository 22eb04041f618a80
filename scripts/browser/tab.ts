/** A page in any engine. Playwright's `Page` is one. */
export interface Tab {
  /** Runs the function in the page, so it may use nothing from around it. */
  evaluate<Result, Argument>(run: (argument: Argument) => Result, argument: Argument): Promise<Awaited<Result>>;
  /** Real input, at the page's own coordinates. */
  readonly mouse: {
    move(x: number, y: number): Promise<void>;
    down(): Promise<void>;
    up(): Promise<void>;
  };
  close(): Promise<void>;
}

/** A running browser, which shows one page at a time. */
export interface Engine {
  open(url: string): Promise<Tab>;
  close(): Promise<void>;
}

/** Waits until a condition holds in the page. */
export async function waitFor(tab: Tab, holds: () => unknown, seconds = 60): Promise<void> {
  const deadline = Date.now() + seconds * 1000;
  while (!(await tab.evaluate(holds, undefined))) {
    if (Date.now() > deadline) throw new Error(`After ${seconds} s, the page still fails a condition:\n${holds}`);
    await new Promise((resolve) => setTimeout(resolve, 50));
  }
}
