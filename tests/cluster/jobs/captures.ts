// Each case gives a function that captures something. A task must get from it what the driver does.
import assert from 'node:assert/strict';
import { execFileSync } from 'node:child_process';
import { createHash, createHmac, createSecretKey, randomUUID } from 'node:crypto';
import { EventEmitter } from 'node:events';
import * as fs from 'node:fs';
import { createServer, Agent } from 'node:http';
import { createRequire } from 'node:module';
import { type AddressInfo, BlockList } from 'node:net';
import os from 'node:os';
import path from 'node:path';
import { setTimeout as sleep } from 'node:timers/promises';
import { inspect, promisify } from 'node:util';
import { gzip } from 'node:zlib';
import { type Hearth, UserError } from 'hearth-cluster';

const STARTED = `${Date.now()} ${randomUUID()} ${process.pid} ${process.env.FROM_SHELL}`;
const kind = Symbol('kind');
let instances = 0;

class Shape {
  static made = ++instances;
  static #secret = Math.random();
  [kind] = 'shape';
  #id = ++instances;
  #sides: number;
  area = () => this.#sides * this.#id;

  constructor({ sides }: { sides: number }) {
    this.#sides = sides;
  }
  static secret() {
    return Shape.#secret;
  }
  get sides() {
    return this.#double(this.#sides) / 2;
  }
  #double(n: number) {
    return n * 2;
  }
  scaler() {
    return (n: number) => n * this.#sides;
  }
  doubler() {
    return this.#double.bind(this);
  }
  describe() {
    return `${this[kind]} of ${this.sides}`;
  }
  *[Symbol.iterator]() {
    yield this.#id;
  }
}

class Square extends Shape {
  #label: string;
  constructor(label: string) {
    super({ sides: 4 });
    this.#label = label;
  }
  rename(label: string) {
    this.#label = label;
  }
  override describe() {
    return `${this.#label}: ${super.describe()}`;
  }
}

class Table extends Map<string, number> {
  #fallback = Math.random();
  override get(key: string) {
    return super.get(key) ?? this.#fallback;
  }
}

class ParseError extends Error {
  code = 'E_PARSE';
}

// (memory 1), a hidden (global (mut i32)), and next(), which adds 1 to the global and gives it.
const COUNTING_MODULE =
  '0061736d010000000105016000017f0302010005030100010606017f0141000b070801046e65787400000a0d010b00230041016a240023000b';

type Case = () => (() => unknown) | Promise<() => unknown>;

const COPIED: Record<string, Case> = {
  'module level': () => () => STARTED,
  'the process and the system'() {
    const facts = [process.cwd(), os.freemem(), performance.now(), process.hrtime.bigint()];
    return () => facts;
  },
  'variables and arguments that a task reads itself'() {
    process.env.SET_BY_JOB = randomUUID();
    const name = ['FROM', 'SHELL', 'TOO'].join('_');
    const { env } = process;
    return () => [process.env.FROM_SHELL, env.SET_BY_JOB, env[name], process.argv];
  },
  'local time and numbers': () => () => [new Date(0).toString(), (1234.5).toLocaleString()],
  'a relative path in a task'() {
    fs.writeFileSync('beside.txt', randomUUID());
    return async () => [fs.existsSync('beside.txt'), await fs.promises.readFile('beside.txt')];
  },
  'a folder that the job has entered'() {
    process.chdir(fs.mkdtempSync('inner-'));
    fs.writeFileSync('inside.txt', 'inside');
    return () => [process.cwd(), fs.readFileSync('inside.txt', 'utf8')];
  },
  'the place of the file': () => () => [import.meta.dirname, import.meta.url],
  async 'a request, a child process and a race'() {
    let requests = 0;
    const server = createServer((_, response) => response.end(`${++requests}`));
    await new Promise<void>((resolve) => server.listen(0, '127.0.0.1', resolve));
    const url = `http://127.0.0.1:${(server.address() as AddressInfo).port}`;
    const answer = await (await fetch(url, { method: 'POST' })).text();
    server.close();
    const child = execFileSync('sh', ['-c', 'echo $$']).toString();
    const winner = await Promise.race([1, 2, 3].map((n) => sleep(Math.random() * 3, n)));
    return () => [answer, child, winner];
  },
  'instances with private members'() {
    const square = new Square('mine');
    const [scale, double] = [square.scaler(), square.doubler()];
    return () => [
      [square.describe(), square.area(), [...square], scale(2), double(4)],
      [square instanceof Shape, Shape.made, Shape.secret(), Square.name],
      new Square('new').describe(),
    ];
  },
  'subclasses of built-in classes'() {
    const table = new Table([['a', 1]]);
    const error = new ParseError('bad', { cause: 1 });
    const emitter = new EventEmitter().on('ping', (heard: string[]) => heard.push('pong'));
    return () => {
      const heard: string[] = [];
      emitter.emit('ping', heard);
      return [
        table.get('a'),
        table.get('b'),
        error instanceof Error,
        error.code,
        error.stack,
        heard,
      ];
    };
  },
  'functions that share a variable'() {
    let value = 1;
    const cell = { read: () => ({ value }), write: (next: number) => void (value = next) };
    cell.write(2);
    return () => [cell.read(), cell.write(3), cell.read(), cell.write(2)];
  },
  'a function that was replaced by its memo'() {
    function fib(n: number): number {
      return n < 2 ? n : fib(n - 1) + fib(n - 2);
    }
    const [plain, known] = [fib, new Map<number, number>()];
    // @ts-expect-error JavaScript allows it.
    fib = (n: number) => known.get(n) ?? known.set(n, plain(n)).get(n);
    return () => fib(70);
  },
  'each turn of a loop'() {
    const readers = [];
    for (let turn = 0; turn < 3; turn++) readers.push(() => turn);
    return () => readers.map((read) => read());
  },
  'this and arguments'() {
    function outer(this: { n: number }, _: number) {
      // eslint-disable-next-line prefer-rest-params
      return () => [this.n, arguments[0]];
    }
    return outer.call({ n: 5 }, 6);
  },
  'methods, accessors and super in objects'() {
    const base = { greet: () => 'hello' };
    const object = {
      __proto__: base,
      n: 1,
      get twice() {
        return this.n * 2;
      },
      async *[kind]() {},
      greet(): string {
        return `${super.greet()}!`;
      },
    };
    return () => [object.twice, object.greet(), object[kind].name, inspect(object)];
  },
  'an arrow function that calls super'() {
    class Loud extends Square {
      shout() {
        return () => [1, 2].map((n) => `${super.describe()} ${n}`);
      }
    }
    return new Loud('loud').shout();
  },
  'data of every shape'() {
    const ring: any = { list: Object.freeze([1, 2]), holes: Object.assign([], { 3: 1, x: 2 }) };
    ring.self = new Set([ring, new Map([[ring, -0]])]);
    const bytes = new Uint8Array([1, 2, 3, 4]);
    const views = [bytes, new Uint16Array(bytes.buffer, 2), Buffer.from('abc')];
    const rest = [/a/gi, new Date(5), 10n, Object.create(null), /(?<x>b)/.exec('ab'), '\ud800'];
    return () => [
      inspect([ring, views, rest], { depth: 9 }),
      Object.isFrozen(ring.list),
      views[0]!.buffer === views[1]!.buffer,
    ];
  },
  'weak maps, proxies, bound functions and settled promises'() {
    const key = {};
    const weak = new WeakMap([[key, { inner: key }]]);
    const proxy = new Proxy({} as any, { get: (_, name) => `${String(name)}?` });
    const atLeast = Math.max.bind(null, 7);
    const settled = Promise.resolve({ n: Math.random() });
    return async () => [weak.get(key)!.inner === key, proxy.what, atLeast(1), await settled];
  },
  Intl() {
    const euros = new Intl.NumberFormat('de', { style: 'currency', currency: 'EUR' });
    const { format } = new Intl.DateTimeFormat('ja', { month: 'long', day: 'numeric' });
    const { compare } = new Intl.Collator('sv', { numeric: true });
    const [words, plural] = [new Intl.Segmenter('en'), new Intl.PluralRules('pl')];
    return () => [
      [euros.format(1234.5), format(0), ['ä', 'z', 'a10', 'a9'].sort(compare)],
      [[...words.segment('a😀')].length, plural.select(5)],
    ];
  },
  "Node's own objects and functions"() {
    const [url, decoder] = [new URL('http://localhost/a?b=1'), new TextDecoder('utf-16le')];
    const [key, agent] = [createSecretKey(Buffer.from('k')), new Agent({ maxSockets: 3 })];
    const [compress, load] = [promisify(gzip), createRequire(import.meta.url)];
    const { stdout } = process;
    return async () => [
      [url.searchParams.get('b'), decoder.decode(Buffer.of(65, 0)), agent.maxSockets],
      [createHmac('sha1', key).digest('hex'), (await compress('a')).length, stdout.writable],
      [load('path').sep, path.posix.join('a', 'b'), new UserError('a') instanceof UserError],
      (await import('node:os')).EOL,
    ];
  },
  'what Node tells of files and addresses'() {
    const [entries, stats] = [fs.readdirSync('.', { withFileTypes: true }), fs.statSync('.')];
    const blocked = new BlockList();
    blocked.addSubnet('127.1.0.0', 16);
    blocked.addRange('127.2.0.1', '127.2.0.9');
    blocked.addAddress('::1', 'ipv6');
    return () => [entries.map((entry) => entry.isFile()), stats.isDirectory(), blocked.rules];
  },
  'generated code'() {
    const made = new Function('n', 'let calls = 0; return function () { return n + calls; }')(4);
    const formula = (0, eval)('(x) => Math.sqrt(x)');
    return () => formula(made());
  },
  'globals and polyfills'() {
    Object.assign(globalThis, { shared: Math.random() });
    Object.assign(BigInt.prototype, { toJSON: () => 'big' });
    return () => [(globalThis as any).shared, JSON.stringify([1n])];
  },
  async WebAssembly() {
    const { WebAssembly: api } = globalThis as any;
    const { instance } = await api.instantiate(Buffer.from(COUNTING_MODULE, 'hex'));
    const { next } = instance.exports;
    next();
    return () => next();
  },
  "a function's text": () => () => ((a: number) => () => a).toString(),
  'something that cannot be copied, but is not used'() {
    const service = { hash: createHash('md5'), timer: setTimeout(() => {}), name: 'unused' };
    return () => service.name;
  },
};

const REFUSED: Record<string, [Case, RegExp]> = {
  'hidden state': [
    () => {
      const hash = createHash('md5');
      return () => hash.update('a');
    },
    /used a Hash through "hash" \(captures.ts:\d+\), which cannot be copied.*mapPartitions/,
  ],
  'hidden state, though the task swallows the error': [
    () => {
      const log = fs.createWriteStream('log.txt');
      return () => {
        try {
          log.write('lost');
        } catch {
          return 0;
        }
      };
    },
    /used a WriteStream through "log"/,
  ],
  'a file that the driver opened': [
    () => {
      const fd = fs.openSync('open.txt', 'w');
      return () => fs.writeSync(fd, 'lost');
    },
    /file descriptor \d+, which it did not open[^]*captures.ts:\d+/,
  ],
  'a promise that is still pending': [
    () => {
      const never = new Promise(() => {});
      return () => never;
    },
    /a promise that has not settled/,
  ],
  'an iterator': [
    () => {
      const keys = new Set([1]).keys();
      return () => keys.next();
    },
    /used an iterator through "keys"/,
  ],
};

export default async function (hearth: Hearth) {
  const one = hearth.range(1, { partitions: 1 });
  const inTask = async (fn: () => unknown) =>
    (await one.mapPartitions(async () => [await fn()]).collect())[0];
  for (const [name, make] of Object.entries(COPIED)) {
    const fn = await make();
    const theirs = await inTask(fn).catch((error: Error) => error);
    assert.deepEqual({ [name]: theirs }, { [name]: await fn() });
  }
  // Large, so that from the second action on it is only checked. Each change must still arrive.
  let hidden = 0;
  const key = {};
  const large = {
    rows: Array.from({ length: 9000 }, (_, n) => ({ n })),
    parts: [
      new Map(),
      new Date(0),
      new Uint8Array(9),
      new URL('http://localhost'),
      new Square('a'),
    ] as any[],
    weak: new WeakMap([[key, 0]]),
    key,
    read: () => hidden,
    write: (value: number) => void (hidden = value),
  };
  const changes = [
    () => large.rows[5]!.n++,
    () => large.rows.pop(),
    () => large.parts[0].set(1, 1),
    () => large.parts[1].setTime(1),
    () => large.parts[2].fill(1),
    () => large.parts[3].searchParams.set('a', 'b'),
    () => large.parts[4].rename('b'),
    () => large.weak.set(key, 1),
    () => large.write(1),
  ];
  for (const change of changes) {
    const root = { large };
    const look = () => {
      const { rows, parts, weak, read } = root.large;
      return [
        rows[5],
        rows.length,
        inspect(parts),
        parts[4].describe(),
        weak.get(key),
        read(),
        hidden,
      ];
    };
    for (let round = 0; round < 3; round++) assert.deepEqual(await inTask(look), look());
    change();
    assert.deepEqual(await inTask(look), look(), String(change));
  }

  const readGlobal = () => (globalThis as any).shared;
  for (const shared of [1, 2, 1]) {
    Object.assign(globalThis, { shared });
    assert.equal(await inTask(readGlobal), shared);
  }
  for (const [name, [make, message]] of Object.entries(REFUSED))
    await assert.rejects(inTask(await make()), message, name);
  await assert.rejects(
    inTask(() => one.count()),
    /A task used a dataset/,
  );
  console.log('tasks see what the driver sees');
}
