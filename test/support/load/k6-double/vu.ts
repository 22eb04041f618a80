import { createHash } from 'node:crypto';
import { readFileSync } from 'node:fs';
import { resolve } from 'node:path';
import { createContext, runInContext } from 'node:vm';
import { CookieJar, request } from './http.ts';

const vus = [];
process.on('unhandledRejection', (reason, promise) => {
  const vu = vus.find((one) => one.owns(promise));
  if (!vu) throw reason;
  vu.fail(`Uncaught (in promise) ${reason?.stack ?? reason}`);
});

/** One iteration's event loop. The iteration ends when it is empty, whatever promises are still pending. */
class EventLoop {
  ended = Promise.withResolvers();
  over = false;
  jar = new CookieJar();
  /** In the order in which they are due. */
  #timers = [];
  #requests = 0;
  #lastId = 0;

  setTimeout(call, delay) {
    const timer = { id: ++this.#lastId, due: performance.now() + delay, call };
    this.#timers.push(timer);
    this.#timers.sort((a, b) => a.due - b.due);
    this.#arm(timer);
    return timer.id;
  }

  /** Some releases run the next timer early, at the time of a first one that was cleared. */
  clearTimeout(id) {
    const at = this.#timers.findIndex((timer) => timer.id === id);
    if (at < 0) return;
    const [cleared] = this.#timers.splice(at, 1);
    clearTimeout(cleared.handle);
    const [next] = this.#timers;
    if (at > 0 || !next) return;
    clearTimeout(next.handle);
    next.due = cleared.due;
    this.#arm(next);
  }

  /** Gives a reply to the script, unless the iteration has ended meanwhile. */
  whileAlive(work) {
    this.#requests++;
    return new Promise((deliver) => {
      work.then((reply) => {
        this.#requests--;
        this.turn(() => deliver(reply));
      });
    });
  }

  turn(call) {
    if (this.over) return;
    try {
      call();
    } catch (error) {
      this.end(error.stack);
    }
    setImmediate(() => this.#timers.length + this.#requests === 0 && this.end());
  }

  end(error) {
    this.over = true;
    this.ended.resolve(error);
  }

  #arm(timer) {
    timer.handle = setTimeout(
      () => {
        this.#timers.splice(this.#timers.indexOf(timer), 1);
        this.turn(timer.call);
      },
      Math.max(0, timer.due - performance.now()),
    );
  }
}

/** A bare JavaScript context, with none of Node's or the web's globals. */
export class Vu {
  exports;
  #test;
  #promise;
  #loop;
  #iterationInTest;
  #iterations = 0;

  constructor(script, test) {
    this.#test = test;
    const context = createContext({ open: (path) => this.#open(path), __ENV: { ...process.env } });
    this.#promise = runInContext('Promise', context);
    const [module, modules] = [{}, this.#modules()];
    script.runInContext(context)(module, (name) => modules[name]);
    this.exports = module.exports;
    vus.push(this);
  }

  owns(promise) {
    return promise instanceof this.#promise;
  }

  async iterate(iterationInTest) {
    this.#iterationInTest = iterationInTest;
    this.#loop = new EventLoop();
    this.#loop.turn(() => this.exports.default());
    const error = await this.#loop.ended.promise;
    if (error) this.#test.log('error', error);
    this.#iterations++;
  }

  fail(error) {
    this.#loop.end(error);
  }

  interrupt() {
    this.#loop?.end();
  }

  #only(inInit, what) {
    if (inInit === !this.#loop) return;
    throw new Error(`${what} is not allowed ${inInit ? 'outside' : 'in'} the init context`);
  }

  #open(path) {
    this.#only(true, 'open()');
    return readFileSync(resolve(this.#test.folder, path), 'utf8');
  }

  /** Each read parses a frozen copy of the element. */
  #sharedArray(name, make) {
    this.#only(true, 'a SharedArray');
    const { sharedArrays, report } = this.#test;
    if (!sharedArrays.has(name))
      sharedArrays.set(
        name,
        Array.from(make(), (item) => JSON.stringify(item)),
      );
    const items = sharedArrays.get(name);
    const read = (at) => {
      report.reads.push({ name, at: (Date.now() - this.#test.startTime) / 1000 });
      return items[at] && JSON.parse(items[at], (_, value) => Object.freeze(value));
    };
    return new Proxy([], { get: (_, key) => (key === 'length' ? items.length : read(key)) });
  }

  #metric(type, name) {
    this.#only(true, 'a new metric');
    this.#test.metrics.declare(name, type);
    return {
      add: (value, tags) => {
        this.#only(false, 'a sample');
        if (!this.#loop.over) this.#test.metrics.add(name, Number(value), { ...tags });
      },
    };
  }

  #request(method, url, params) {
    this.#only(false, 'a request');
    const { metrics, log } = this.#test;
    const replied = request(method, url, params, this.#loop.jar).then((reply) => {
      metrics.add('http_reqs', 1, { ...params.tags });
      if (reply.error) log('warning', 'Request Failed', { error: reply.error });
      return reply;
    });
    return this.#loop.whileAlive(replied);
  }

  #execution() {
    const inIteration = (what, facts) => {
      this.#only(false, what);
      return facts;
    };
    const scenario = () => ({
      name: this.#test.scenarioName,
      startTime: this.#test.startTime,
      iterationInTest: this.#iterationInTest,
    });
    const vu = () => ({ iterationInScenario: this.#iterations });
    const abort = (message) => {
      this.#test.abort(message);
      this.interrupt();
    };
    const fail = () => {
      throw new Error('The double has no test.fail().');
    };
    return {
      get scenario() {
        return inIteration('the scenario', scenario());
      },
      get vu() {
        return inIteration('the VU', vu());
      },
      test: process.env.DOUBLE_BEFORE_1_0 ? { abort } : { abort, fail },
    };
  }

  #modules() {
    const constructible = (make) => new Proxy(class {}, { construct: (_, given) => make(...given) });
    const metric = (type) => constructible((name) => this.#metric(type, name));
    return {
      'k6/crypto': { sha256: (input, encoding) => createHash('sha256').update(Buffer.from(input)).digest(encoding) },
      'k6/data': { SharedArray: constructible((name, make) => this.#sharedArray(name, make)) },
      'k6/execution': this.#execution(),
      'k6/http': { CookieJar, asyncRequest: (method, url, _body, params) => this.#request(method, url, params) },
      'k6/metrics': { Counter: metric('counter'), Rate: metric('rate'), Trend: metric('trend') },
      'k6/timers': {
        setTimeout: (call, delay) => this.#loop.setTimeout(call, delay),
        clearTimeout: (id) => this.#loop.clearTimeout(id),
      },
    };
  }
}
