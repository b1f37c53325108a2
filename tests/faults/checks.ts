import { expect } from 'vitest';
import { ExecutorState } from '../../proto/gen/hearth/v1/application.js';
import { DriverState, WorkerState } from '../../proto/gen/hearth/v1/cluster.js';
import { isAlive, readProcFile } from '../support/processes.js';
import { until } from '../support/until.js';
import { type Scene, WORKER_HOSTS } from './scene.js';

/** What must hold at every moment. */
export function checkSafety(scene: Scene): void {
  for (const [name, each] of Object.entries({ ...scene.daemons, job: scene.job }))
    expect(each.running, `${name} has exited:\n${each.output.slice(-2000)}`).toBe(true);
  checkResults(scene);
  expect(scene.noted('doubled'), 'second copies of the supervised driver').toEqual([]);
  const restarts = scene.noted('supervised').length - 1;
  expect(restarts, 'restarts of the supervised driver').toBeLessThanOrEqual(scene.supervisedKills);
  for (const { name } of scene.errands)
    expect(scene.noted(name).length, `runs of ${name}`).toBeLessThanOrEqual(1);
}

export function checkResults({ rounds }: Scene): void {
  const right = (round: number) => `[[0,${249_500 + 500 * round}],[1,${250_000 + 500 * round}]]`;
  expect(rounds).toEqual(rounds.map((_, round) => right(round)));
}

/** What must come to hold once a fault has ended. Safety is checked all the while. */
export async function checkHealing(scene: Scene): Promise<void> {
  const eventually = async (what: string, check: () => unknown) => {
    await until(what, async () => isUnsafe(scene) || (await check(), true));
    checkSafety(scene);
  };
  const rounds = scene.rounds.length;
  await eventually('every worker takes work', () => checkWorkers(scene));
  await Promise.all(scene.pendingErrands.splice(0));
  await eventually('the master accepts a driver', async () =>
    expect((await scene.runErrand()).id).toBeDefined(),
  );
  await eventually('every short driver has ended', () => checkErrands(scene));
  await eventually('the master knows just the children that run', () => checkChildren(scene));
  await eventually('the job goes on', () =>
    expect(scene.rounds.length).toBeGreaterThan(rounds + 1),
  );
}

function isUnsafe(scene: Scene): boolean {
  try {
    checkSafety(scene);
    return false;
  } catch {
    return true;
  }
}

async function checkWorkers({ cluster }: Scene): Promise<void> {
  const { workers } = await cluster.status();
  const well = {
    state: WorkerState.ALIVE,
    connected: true,
    hasShuffleService: true,
    exclusion: '',
  };
  expect(workers).toMatchObject(WORKER_HOSTS.map(() => well));
  expect(workers.flatMap(({ noSpace }) => noSpace ?? [])).toEqual([]);
}

/** One may fail with a reason, but none is lost, and none is called finished unless it ran. */
async function checkErrands(scene: Scene): Promise<void> {
  const { drivers } = await scene.cluster.status();
  for (const { name, id } of scene.errands) {
    const driver = drivers.find((each) => each.name === name);
    if (id) expect(driver?.id, name).toBe(id);
    if (!driver) continue;
    expect(driver.endedAtMs, `the end of ${name}`).toBeGreaterThan(0);
    const hasRun = scene.noted(name).length > 0;
    expect(driver.state === DriverState.FINISHED, JSON.stringify(driver)).toBe(hasRun);
  }
  expect(scene.noted(scene.errands.at(-1)!.name), 'the run of the last one').toHaveLength(1);
}

async function checkChildren(scene: Scene): Promise<void> {
  const { cluster } = scene;
  const { drivers, workers } = await cluster.status();
  const executors = await runningExecutors(scene);
  const supervised = scene.noted('supervised').at(-1)!;
  expect(executors, 'executors').toHaveLength(2);
  expect(drivers.filter(({ endedAtMs }) => !endedAtMs)).toMatchObject([{ name: 'supervised' }]);
  expect(workers.reduce((sum, { used }) => sum + used!.cores, 0)).toBe(5);

  const known = [supervised, ...executors.map(({ pid }) => pid)];
  expect(known.filter(isAlive), 'known children that run').toEqual(known);
  const marks = new Set(cluster.pids().flatMap(markOf));
  expect([...marks].sort(), 'the marks of all that runs').toEqual(known.flatMap(markOf).sort());
}

export async function runningExecutors({ cluster }: Scene) {
  const { id } = (await cluster.status()).applications.find(({ name }) => name === 'rounds')!;
  const { executors } = await cluster.application(id);
  return executors.filter(({ state }) => state === ExecutorState.RUNNING);
}

/** Each child has a mark of its own, which its descendants inherit. */
function markOf(pid: number): string[] {
  const variables = readProcFile(pid, 'environ').split('\0');
  return variables.filter((variable) => variable.startsWith('HEARTH_CHILD='));
}
