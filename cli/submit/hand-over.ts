import { spawn, type SpawnOptions } from 'node:child_process';
import { existsSync } from 'node:fs';
import { constants } from 'node:os';
import { join } from 'node:path';
import { getHeapStatistics } from 'node:v8';
import { sparkHome } from '../../common/config/paths.js';
import type { Settings } from '../../common/config/settings.js';
import { UserError } from '../../common/errors.js';
import { isUnderNohup } from '../../common/signals.js';
import { environmentForSparkScripts } from '../conf/spark-env.js';

const HEAP_FLAG = '--max-old-space-size=';
const MIB = 1024 * 1024;

/** Spark's own launcher runs a Spark application's driver in client mode. */
export function runSparkSubmit(words: string[]): Promise<number> {
  const home = sparkHome();
  const script = home && join(home, 'bin', 'spark-submit');
  if (script && existsSync(script))
    return handOver(script, words, { stdio: 'inherit', env: environmentForSparkScripts() });
  const cause = script ? `${script} does not exist` : 'SPARK_HOME is not set';
  throw new UserError(
    `A Spark application in client mode needs Spark on this machine, but ${cause}. Set SPARK_HOME, or use --deploy-mode cluster.`,
  );
}

/** Node's heap limit is fixed at its start, so a driver that wants more takes a new process. */
export function rerunWithLargerHeap(settings: Settings): Promise<number> | undefined {
  if (process.execArgv.some((word) => word.startsWith(HEAP_FLAG))) {
    // The channel closes if the first process is killed outright.
    process.once('disconnect', () => process.kill(process.pid, 'SIGTERM'));
    return undefined;
  }
  const wantedBytes = settings.isSet('spark.driver.memory')
    ? settings.get('spark.driver.memory')
    : 0;
  if (wantedBytes <= getHeapStatistics().heap_size_limit) return undefined;
  const words = [
    ...process.execArgv,
    HEAP_FLAG + Math.ceil(wantedBytes / MIB),
    ...process.argv.slice(1),
  ];
  return handOver(process.execPath, words, { stdio: ['inherit', 'inherit', 'inherit', 'ipc'] });
}

/** Runs a program in this one's stead: with its terminal, its signals and its exit code. */
function handOver(program: string, words: string[], options: SpawnOptions): Promise<number> {
  // Node would start it with SIGHUP at its default again.
  const child = isUnderNohup()
    ? spawn('nohup', [program, ...words], options)
    : spawn(program, words, options);
  process.on('SIGTERM', () => child.kill('SIGTERM'));
  // A terminal's Ctrl-C reaches the child by itself, and a second one would cut its clean-up short.
  process.on('SIGINT', () => process.stdin.isTTY || child.kill('SIGINT'));
  return new Promise((resolve, reject) => {
    child.once('error', (error) =>
      reject(new UserError(`Cannot run ${program}: ${error.message}.`)),
    );
    child.once('exit', (code, signal) => resolve(code ?? 128 + constants.signals[signal!]));
  });
}
