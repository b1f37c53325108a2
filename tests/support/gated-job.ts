import { readFileSync } from 'node:fs';
import { join } from 'node:path';
import { expect } from 'vitest';
import type { Properties, TestCluster } from './cluster.js';
import { testJob } from './jobs.js';
import { until } from './until.js';

export const GATED_JOB = testJob('gated-sum');
export const GATED_JOB_RESULT = '[[0,249500],[1,250000]]';
export const GATES = ['print', 'finish', 'exit'] as const;

/** A job that goes on only as the test opens its gates. Resolves once it has registered. */
export async function startGatedJob(
  cluster: TestCluster,
  name: string,
  { tasks = 1, ungated = 0, flags = [] as string[], settings = {} as Properties } = {},
) {
  const folder = `gates-${Buffer.from(name).toString('hex')}`;
  const args = [cluster.directory(folder), String(tasks), String(ungated)];
  const process = cluster.submit([...flags, '--name', name, GATED_JOB, ...args], {
    'spark.executor.memory': '256m',
    ...settings,
  });
  const { id } = await until(`${name} registers`, async () =>
    (await cluster.status()).applications.find((each) => each.name === name),
  );
  const read = (...path: string[]) => readFileSync(join(cluster.folder, ...path), 'utf8');
  const open = (...gates: (typeof GATES)[number][]) => {
    for (const gate of gates) cluster.write(`${folder}/${gate}`, '');
  };
  return {
    id,
    process,
    open,
    /** Resolves once executor 0, on worker 1, is running a task. */
    started: () =>
      until(`${name} runs a task`, () => read('work-1', id, '0/stdout').includes('first')),
    /** Every start of a map task. */
    tasks: () =>
      [...read(folder, 'tasks').matchAll(/ (\S+) (\d+)\n/g)].map(([, host, pid]) => ({
        host,
        pid: Number(pid),
      })),
    /** Lets it end, and checks its result. */
    async finish() {
      open(...GATES);
      expect(await process.finished()).toMatchObject({ code: 0, stdout: `${GATED_JOB_RESULT}\n` });
    },
  };
}

/** The job on two executors, once it has both map output and running tasks. */
export async function startHalfDoneJob(cluster: TestCluster, name: string, flags: string[] = []) {
  const settings = {
    'spark.cores.max': 2,
    'spark.executor.cores': 1,
    'spark.driver.memory': '256m',
  };
  const job = await startGatedJob(cluster, name, { tasks: 4, ungated: 2, flags, settings });
  await until(
    `the tasks of ${name} are held`,
    () => !job.process.running || job.tasks().length === 4,
  );
  expect(job.process.running, job.process.output).toBe(true);
  return job;
}
