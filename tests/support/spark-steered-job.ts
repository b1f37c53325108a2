import { execFile } from 'node:child_process';
import { createHash, randomUUID } from 'node:crypto';
import {
  existsSync,
  mkdirSync,
  readdirSync,
  readFileSync,
  renameSync,
  writeFileSync,
} from 'node:fs';
import { join } from 'node:path';
import { promisify } from 'node:util';
import type { TestCluster } from './cluster.js';
import { commandLine, type TestProcess } from './processes.js';
import { scratchFolder } from './scratch.js';
import { type SparkOptions, sparkSubmit } from './spark-driver.js';
import { SPARK_3, sparkHome, UNREADABLE_MESSAGE } from './spark.js';
import { until } from './until.js';

const SOURCE = join(import.meta.dirname, 'SteeredJob.java');
const QUICK = '-XX:TieredStopAtLevel=1 -XX:+UseSerialGC';

export const QUICK_JVMS = {
  'spark.driver.extraJavaOptions': QUICK,
  'spark.executor.extraJavaOptions': QUICK,
  'spark.cores.max': 1,
};

/** SteeredJob.java, for Java 8. Its calls link against every Spark and Scala. */
export async function steeredJar(): Promise<string> {
  const digest = createHash('sha256').update(readFileSync(SOURCE)).digest('hex').slice(0, 16);
  const cache = join(sparkHome(SPARK_3), '../../jobs');
  const jar = join(cache, `steered-${digest}.jar`);
  if (existsSync(jar)) return jar;
  const [classes, unfinished] = [scratchFolder(), `${jar}.${randomUUID()}`];
  const run = promisify(execFile);
  const libraries = ['-cp', join(sparkHome(SPARK_3), 'jars/*')];
  await run('javac', ['--release', '8', '-proc:none', ...libraries, '-d', classes, SOURCE]);
  mkdirSync(cache, { recursive: true });
  await run('jar', ['cf', unfinished, '-C', classes, '.']);
  renameSync(unfinished, jar);
  return jar;
}

/** A stock JVM driver in client mode that takes one step at a time. It needs no Python. */
export class SteeredJob {
  readonly process: TestProcess;
  private readonly folder: string;
  private steps = 0;

  constructor(
    private readonly cluster: TestCluster,
    jar: string,
    options: SparkOptions,
  ) {
    this.folder = cluster.directory(randomUUID());
    const settings = { ...QUICK_JVMS, ...options.settings };
    const words = ['--class', 'SteeredJob', jar, this.folder];
    this.process = sparkSubmit(cluster, words, { ...options, settings });
    // A driver that has been refused reads no more.
    this.process.child.stdin!.on('error', () => {});
  }

  applicationId(): Promise<string> {
    return this.step('id');
  }

  /** Reads one and the same shuffle each time. Throws unless it is right, and was mapped once. */
  async checkShuffle(): Promise<void> {
    const right = await this.step('shuffle');
    const mapped = readdirSync(this.folder).filter((name) => name.startsWith('mapped')).length;
    if (right !== '4' || mapped !== 4)
      throw new Error(`Of 4 numbers, ${right} came back right and ${mapped} were mapped.`);
  }

  /** Resolves once a task runs, with a function that lets it end and waits for its job. */
  async holdTask(): Promise<() => Promise<void>> {
    const name = randomUUID();
    const job = this.step(name);
    await Promise.race([
      job,
      until('the task runs', () => existsSync(join(this.folder, `${name}.started`)), 180_000),
    ]);
    return async () => {
      writeFileSync(join(this.folder, `${name}.open`), '');
      await job;
    };
  }

  /** Its live executors. */
  executors(applicationId: string): { pid: number; command: string }[] {
    return this.cluster
      .pids(/CoarseGrainedExecutorBackend$/)
      .map((pid) => ({ pid, command: commandLine(pid).join(' ') }))
      .filter(({ command }) => command.includes(applicationId));
  }

  unreadableMessages(): string[] {
    return this.process.output.split('\n').filter((line) => UNREADABLE_MESSAGE.test(line));
  }

  stop(): Promise<number | string> {
    this.process.child.stdin!.end();
    return this.process.exited;
  }

  private async step(name: string): Promise<string> {
    const number = ++this.steps;
    this.process.child.stdin!.write(`${number} ${name}\n`);
    return (await this.process.printed(new RegExp(`^reply ${number} (.*)\\.$`, 'm')))[1];
  }
}
