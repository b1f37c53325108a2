import type { MasterCore } from '../../master/core/master-core.js';
import { DriverState, MasterState, WorkerState } from '../../proto/gen/hearth/v1/cluster.js';
import { childName } from '../../worker/core/child-id.js';
import type { Submission } from './operator.js';
import type { World } from './world.js';

/** Whatever still keeps the cluster from the state that it must reach once faults have stopped. */
export function* disagreements(world: World): Iterable<string> {
  const leaders = world.masters.flatMap(({ reign }) => reign?.core ?? []);
  const [core] = leaders;
  if (!core || leaders.length > 1) return yield `${leaders.length} masters lead`;
  if (core.masterState !== MasterState.ALIVE) yield `the leader is ${core.masterState}`;
  if (world.operator.unanswered > 0) yield 'a request has had no answer';
  yield* ofWorkers(world, core);

  const unowned = new Set(
    world.workers.flatMap((worker) => worker.processes().map(({ id }) => childName(id!))),
  );
  for (const submission of world.operator.submissions)
    yield* ofDriver(world, core, submission, unowned);
  yield* ofApplications(world, core, unowned);
  for (const name of unowned) yield `${name} runs, but nothing owns it`;
}

function* ofWorkers(world: World, core: MasterCore): Iterable<string> {
  const entries = core.workers();
  for (const worker of world.workers) {
    const own = entries.filter(({ description }) => description!.host === worker.name);
    const [entry] = own;
    if (!entry || own.length > 1) return yield `${worker.name} has ${own.length} entries`;
    if (entry.state !== WorkerState.ALIVE || !entry.connected)
      yield `${worker.name} is ${entry.state} or away`;
    if (worker.core?.draining) yield `${worker.name} drains, but the master does not know`;
    if (worker.core?.cordoned || entry.cordon) yield `${worker.name} is still cordoned`;
    const processes = worker.processes();
    const cores = processes.reduce((sum, { resources }) => sum + resources!.cores, 0);
    if (entry.used!.cores !== cores)
      yield `${worker.name} uses ${cores} cores, not ${entry.used!.cores}`;
    if (worker.children.size > processes.length)
      yield `${worker.name} keeps an end that nobody acknowledges`;
    for (const id of worker.scratch)
      if (core.application(id)?.info!.endedAtMs !== 0)
        yield `${worker.name} keeps the files of ${id}`;
  }
}

function* ofDriver(
  world: World,
  core: MasterCore,
  { id, supervise, killed }: Submission,
  unowned: Set<string>,
): Iterable<string> {
  let driver = core.driver(id);
  while (driver?.relaunchedAs) driver = core.driver(driver.relaunchedAs);
  if (!driver) return yield `${id} is unknown`;
  world.safety.harm(
    driver.id !== id || driver.state === DriverState.ERROR,
    `${id} lost its worker`,
  );

  const exitCode = world.safety.exitCodes.get(driver.id);
  const allowed: DriverState[] = [];
  if (exitCode !== undefined)
    allowed.push(exitCode === 0 ? DriverState.FINISHED : DriverState.FAILED);
  else if (!killed) allowed.push(DriverState.RUNNING);
  if (killed) allowed.push(DriverState.KILLED);
  if (!supervise) allowed.push(DriverState.ERROR);
  if (!allowed.includes(driver.state))
    yield `${driver.id} is ${driver.state}, and should be ${allowed.join(' or ')}`;
  if (driver.state === DriverState.FAILED && driver.exitCode !== exitCode)
    yield `${driver.id} has the wrong exit code`;
  if (driver.state === DriverState.RUNNING && !unowned.delete(driver.id))
    yield `${driver.id} has no process`;
}

function* ofApplications(world: World, core: MasterCore, unowned: Set<string>): Iterable<string> {
  const running = world.applications.filter(({ up }) => up);
  if (core.totals().applications !== running.length)
    yield `the master has ${core.totals().applications} applications, not ${running.length}`;
  for (const { id, name, wanted, executors, finishing } of running) {
    if (finishing || !id) yield `${name} waits for an answer`;
    if (executors.size !== wanted)
      yield `${name} has ${executors.size} executors, and wants ${wanted}`;
    for (const executorId of executors.keys())
      if (!unowned.delete(`${id}/${executorId}`)) yield `${id}/${executorId} has no process`;
  }
}
