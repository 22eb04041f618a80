export interface DemoFilm {
  readonly title: string;
  readonly format: string;
  readonly seconds: number;
  /** As on disk. The edge has only an estimate for a title, and one that errs high. */
  readonly bytes: number;
  readonly src: string;
}

/** `/demo.json`: what the demo's command tells its page. */
export interface DemoSetup {
  readonly origin: string;
  readonly delaySeconds: number;
  readonly bitsPerSecond: number;
  readonly adminToken: string;
  readonly films: readonly DemoFilm[];
}
