import { readFileSync } from 'node:fs';
import { join } from 'node:path';
import { expect } from 'vitest';
import { packageRoot } from '../../common/package.js';
import { TestCluster } from './cluster.js';

export const SBIN = join(packageRoot, 'deploy/sbin');
export const WORKER = 'spark-me-org.apache.spark.deploy.worker.Worker-1';
export const MASTER = 'spark-me-org.apache.spark.deploy.master.Master-1';

/** A cluster for the scripts to start, with these further lines in spark-env.sh. */
export function withSparkEnv(lines: string[]) {
  const cluster = new TestCluster();
  const common = [
    `SPARK_MASTER_HOST=${cluster.host()} SPARK_IDENT_STRING=me`,
    `SPARK_LOG_DIR="${cluster.folder}/my logs" SPARK_PID_DIR="${cluster.folder}/my pids"`,
    `SPARK_WORKER_DIR="${cluster.folder}/my work" SPARK_WORKER_MEMORY=1g`,
  ];
  cluster.write('conf/spark-env.sh', [...common, ...lines].join('\n'));
  const script = (name: string, words: string[] = [], env = {}) =>
    cluster.spawn([join(SBIN, name), ...words], env).finished();
  const pidFile = (name: string) => join(cluster.folder, 'my pids', `${name}.pid`);
  const pid = (name: string) => Number(readFileSync(pidFile(name), 'utf8'));
  return { cluster, script, pidFile, pid };
}

export const failure = (text: string) => ({ code: 1, stderr: expect.stringContaining(text) });
