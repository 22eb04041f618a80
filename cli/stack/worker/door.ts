// A location's one address. It hands each request to any of the location's isolates, and never reads a body.
import { type Random, seededRandom } from '../../../loadgen/random.ts';

interface DoorEnv {
  readonly SEED: number;
  readonly ISOLATES: number;
  readonly [isolate: `ISOLATE_${number}`]: Fetcher;
}

let random: Random | undefined;

export default {
  fetch(request, env) {
    random ??= seededRandom(env.SEED);
    return (env[`ISOLATE_${Math.floor(random() * env.ISOLATES)}`] as Fetcher).fetch(request);
  },
} satisfies ExportedHandler<DoorEnv>;
