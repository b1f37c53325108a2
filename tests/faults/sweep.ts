// Makes real daemons meet real faults while they run work, to test the code around the cores. A
// scene has a master with a store, two workers with shuffle services, a job that shuffles without
// end, and a supervised driver. checks.ts says what must hold during a fault and after it.
//
// The seed chooses the faults but not the timing of processes, so a failure may need a few tries
// to come again. To add a fault, put it in its family's list, such as fileSweep in file-faults.ts.
import { setTimeout as delay } from 'node:timers/promises';
import { expect } from 'vitest';
import { isAlive, signalIfAlive } from '../support/processes.js';
import { until } from '../support/until.js';
import { checkHealing, checkResults, checkSafety, runningExecutors } from './checks.js';
import type { Fault, Random } from './fault.js';
import { DAEMONS, type Scene, WORKER_HOSTS } from './scene.js';

/** A family of faults, with the scene that they need. */
export interface Sweep {
  name: string;
  faults: Fault[];
  /** How many faults one scene of the long sweep gets. */
  faultsPerRun: number;
  startScene(): Promise<Scene>;
  /** Before each fault. */
  prepare?(scene: Scene, random: Random): Promise<void>;
  /** While each fault lasts. */
  meanwhile?(scene: Scene, random: Random): Promise<void>;
  /** Further checks, once the cluster has healed. */
  afterwards?(scene: Scene): Promise<void>;
}

/** Puts one scene through these faults in turn, and checks it after each. */
export async function runSweep(sweep: Sweep, faults: Fault[], random: Random): Promise<void> {
  const scene = await sweep.startScene();
  await checkHealing(scene);
  for (const fault of faults) {
    await sweep.prepare?.(scene, random);
    const active = await fault.begin(scene, random);
    console.log(`${fault.name}: ${active.description}`);
    try {
      await sweep.meanwhile?.(scene, random);
    } finally {
      await active.cure();
    }
    checkSafety(scene);
    await checkHealing(scene);
    await sweep.afterwards?.(scene);
  }
  expect((await scene.stopJob()).code, scene.job.stderr).toBe(0);
  checkResults(scene);
}

/** Now and then, so that faults also meet adopted children and restored state. */
export async function restartSomeDaemon(scene: Scene, random: Random): Promise<void> {
  if (random.between(0, 2) === 0) await scene.restart(random.pick(DAEMONS));
}

/** Gives the daemons things to store, launch, clean up and serve. Any of it may be refused. */
export async function keepDaemonsBusy(scene: Scene, random: Random): Promise<void> {
  const [victim, lastsMs] = [random.between(0, 3), random.between(1500, 3000)];
  const executors = await runningExecutors(scene).catch(() => []);
  const supervised = scene.noted('supervised').at(-1)!;
  if (victim === 2 && isAlive(supervised)) {
    scene.supervisedKills++;
    signalIfAlive(supervised, 'SIGKILL');
  } else if (executors[victim]?.pid) {
    signalIfAlive(executors[victim].pid, 'SIGKILL');
  }
  const visit = (page: string) =>
    fetch(page, { signal: AbortSignal.timeout(lastsMs) }).then(
      (reply) => reply.text().catch(() => ''),
      () => '',
    );
  // A submission may wait until the fault has ended, so the fault does not wait for it.
  scene.pendingErrands.push(scene.runErrand());
  await Promise.all([...pagesOf(scene).map(visit), delay(lastsMs)]);
}

/** Much of what serves them is loaded on first use, which may have been during a fault. */
export async function checkPages(scene: Scene): Promise<void> {
  for (const page of pagesOf(scene)) {
    const reply = await until(`${page} answers`, () => fetch(page));
    expect(reply.status, `${page}: ${await reply.text()}`).toBe(200);
  }
}

function pagesOf({ cluster }: Scene): string[] {
  const pages = [
    ...['8080/', '8080/metrics'].map((page) => `${cluster.host()}:${page}`),
    ...WORKER_HOSTS.flatMap((host) =>
      ['8081/', '8081/metrics', '7337/metrics'].map((page) => `${cluster.host(host)}:${page}`),
    ),
  ];
  return pages.map((page) => `http://${page}`);
}
