export interface DemoFilm {
  readonly title: string;
  readonly format: string;
  readonly seconds: number;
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
