import { randomUUID } from 'node:crypto';
import { createServer, type Socket } from 'node:net';
import { join } from 'node:path';
import { createInterface } from 'node:readline';
import { fileURLToPath } from 'node:url';
import type { TestProcess } from './processes.js';
import { javaHomeFor, SMALL_SPARK, SPARK_4, sparkHome, UNREADABLE_MESSAGE } from './spark.js';

/** A TestCluster is one. */
export interface DriverHost {
  folder: string;
  url: string;
  spawn(command: string[], env?: NodeJS.ProcessEnv): TestProcess;
}

export interface SparkOptions {
  version?: string;
  settings?: Record<string, string | number | boolean>;
  env?: NodeJS.ProcessEnv;
}

const SCRIPT = fileURLToPath(new URL('spark-driver.py', import.meta.url));

/** A stock spark-submit against the cluster, with small JVMs. */
export function sparkSubmit(host: DriverHost, words: string[], options: SparkOptions = {}) {
  const home = sparkHome(options.version);
  const javaHome = javaHomeFor(options.version ?? SPARK_4);
  const conf = Object.entries({ ...SMALL_SPARK, ...options.settings }).flatMap(([key, value]) => [
    '--conf',
    `${key}=${value}`,
  ]);
  return host.spawn([join(home, 'bin/spark-submit'), '--master', host.url, ...conf, ...words], {
    SPARK_HOME: home,
    PYSPARK_PYTHON: 'python3',
    ...(javaHome && { JAVA_HOME: javaHome }),
    ...options.env,
  });
}

/** A stock PySpark driver that runs Python on demand, with `spark` and `sc` defined. Starts at once. */
export class SparkDriver {
  readonly process: TestProcess;
  private readonly control: Promise<{ socket: Socket; replies: AsyncIterator<string> }>;

  constructor(host: DriverHost, options: SparkOptions = {}) {
    // A socket in the file system also reaches into another network namespace.
    const path = join(host.folder, `${randomUUID().slice(0, 8)}.sock`);
    const server = createServer().listen(path).unref();
    this.process = sparkSubmit(host, [SCRIPT, path], options);
    this.control = new Promise((resolve) => {
      server.once('connection', (socket) => {
        socket.on('error', () => socket.destroy());
        resolve({ socket, replies: createInterface({ input: socket })[Symbol.asyncIterator]() });
      });
    });
    void this.process.exited.finally(() => server.close());
  }

  /** Runs the statements, then returns the expression's value by way of JSON. */
  async eval<T = unknown>(expression: string, statements = ''): Promise<T> {
    const exited = this.process.exited.then(() => undefined);
    const control = await Promise.race([this.control, exited]);
    control?.socket.write(`${JSON.stringify({ statements, expression })}\n`);
    const reply = await Promise.race([control?.replies.next(), exited]);
    if (!reply?.value) throw new Error(`The driver exited:\n${this.process.output.slice(-4000)}`);
    const { value, error } = JSON.parse(reply.value);
    if (error) throw new Error(`${expression} raised:\n${error.slice(0, 4000)}`);
    return value;
  }

  applicationId(): Promise<string> {
    return this.eval('sc.applicationId');
  }

  /** Runs a new job with a shuffle, and throws unless its result is right. */
  async checkShuffle(): Promise<void> {
    const counts = await this.eval(
      'sorted(sc.range(1000, numSlices=2).map(lambda n: (n % 2, n)).reduceByKey(lambda a, b: a + b).collect())',
    );
    if (JSON.stringify(counts) !== '[[0,249500],[1,250000]]')
      throw new Error(`A shuffle gave ${JSON.stringify(counts)}`);
  }

  /**
   * Reads one and the same shuffle each time, whose map tasks each write a random stamp. The stamps
   * stay the same for as long as no map task is run again.
   */
  shuffleStamps(): Promise<string[]> {
    return this.eval(
      'sorted(stamped.keys().collect())',
      "import uuid\nif 'stamped' not in globals():\n  stamped = sc.range(2, numSlices=2).map(lambda n: (uuid.uuid4().hex, n)).partitionBy(2)",
    );
  }

  /** The lines of its log that show a message which it could not read. */
  unreadableMessages(): string[] {
    return this.process.output.split('\n').filter((line) => UNREADABLE_MESSAGE.test(line));
  }

  /** Stops its context, and resolves with spark-submit's exit code. */
  async stop(): Promise<number | string> {
    void this.control.then(({ socket }) => socket.end());
    return this.process.exited;
  }
}
