import { describe, test } from 'vitest';
import { readTrace } from '../../../loadgen/trace/read-trace.ts';
import { expectAdaptiveToWin } from '../../support/paper-rivals.ts';

const corpus = process.env.SNAPSEEK_CORPUS;

describe.skipIf(!corpus).each(['lancaster-vod', 'seidel-scm-lectures'])('on %s', (trace) => {
  test.each([5, 10, 20])("adaptive beats the papers' strategies with %d percent of the catalogue", async (percent) => {
    expectAdaptiveToWin(await readTrace(`${corpus}/traces/${trace}/events.csv`), percent);
  });
});
