import { execFileSync } from 'node:child_process';
import { createHash } from 'node:crypto';
import { existsSync, mkdirSync, mkdtempSync, renameSync, rmSync } from 'node:fs';
import { homedir } from 'node:os';
import { dirname, join } from 'node:path';
import { SPARK_4 } from '../../support/spark.js';

const PACKAGES = [
  'apache-airflow==3.3.2',
  'apache-airflow-providers-apache-spark==6.3.4',
  `pyspark-client==${SPARK_4}`,
];

/** A PYTHONPATH with Airflow and Spark Connect's client, installed from PyPI on first use. */
export function pythonClients(): string {
  const python = execFileSync('python3', ['--version'], { encoding: 'utf8' });
  const stamp = createHash('sha256')
    .update([python, ...PACKAGES].join())
    .digest('hex')
    .slice(0, 12);
  const cache = process.env.XDG_CACHE_HOME || join(homedir(), '.cache');
  const target = join(cache, 'spark-clients', stamp);
  if (existsSync(target)) return target;
  mkdirSync(dirname(target), { recursive: true });
  const staging = mkdtempSync(`${target}.installing-`);
  try {
    const pip = ['-m', 'pip', 'install', '--quiet', '--no-compile', '--target', staging];
    execFileSync('python3', [...pip, ...PACKAGES]);
    renameSync(staging, target);
  } catch (error) {
    if (!existsSync(target)) throw error;
  } finally {
    rmSync(staging, { recursive: true, force: true });
  }
  return target;
}
