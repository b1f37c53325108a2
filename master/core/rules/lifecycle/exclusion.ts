import { plural } from '../../../../common/format.js';
import type {
  ExclusionPolicy,
  Exclusions,
  FetchFailure,
  TaskFailures,
} from '../../../../proto/gen/hearth/v1/application.js';
import { TimelineKind } from '../../../../proto/gen/hearth/v1/cluster.js';
import type { StoredExclusion } from '../../../../proto/gen/hearth/v1/master_state.js';
import { addToTimeline } from '../../state/application-list.js';
import { killExecutor } from './executors.js';
import type { Application, ExclusionState } from '../../state/model.js';
import type { World } from '../../state/state.js';

const REMEMBERED_REPORTS = 1000;
/** Keeps an application's status record small. Further executors are left to their driver. */
const MAX_EXCLUSIONS = 2000;

export function onTaskFailures(world: World, application: Application, report: TaskFailures): void {
  const policy = application.description.exclusion;
  const { exclusions } = application;
  if (!policy || isRepeat(exclusions, report.reportId)) return;
  dropExpiredFailures(exclusions, world.clock.elapsedMs);
  for (const [key, tasks] of Object.entries(report.failedTasksByExecutor)) {
    const executorId = Number(key);
    const host = hostOf(application, executorId);
    if (host === undefined || tasks === 0 || exclusions.executors.has(executorId)) continue;
    const failures = exclusions.failures.get(executorId) ?? [];
    failures.push({ tasks, expiryDueMs: world.clock.elapsedMs + policy.timeoutMs });
    exclusions.failures.set(executorId, failures);
    const total = failures.reduce((sum, each) => sum + each.tasks, 0);
    if (total < policy.maxFailedTasksPerExecutor) continue;
    exclude(
      world,
      application,
      policy,
      { host, executorId },
      `${plural(total, 'task')} failed on it`,
    );

    const onHost = [...exclusions.executors.values()].filter((each) => each.host === host).length;
    if (onHost >= policy.maxFailedExecutorsPerNode)
      exclude(
        world,
        application,
        policy,
        { host },
        `it has ${plural(onHost, 'excluded executor')}`,
      );
  }
}

/** With a shuffle service the fault is the host's, as the executor took no part in the fetch. */
export function onFetchFailure(
  world: World,
  application: Application,
  failure: FetchFailure,
): void {
  const policy = application.description.exclusion;
  const host = hostOf(application, failure.executorId) ?? failure.host;
  if (!policy?.excludeOnFetchFailure || !host) return;
  const executorId = failure.throughShuffleService ? undefined : failure.executorId;
  exclude(world, application, policy, { host, executorId }, 'a fetch from it failed');
}

export function exclusionsOf({ exclusions }: Application): Exclusions {
  return { executorIds: [...exclusions.executors.keys()], hosts: [...exclusions.hosts.keys()] };
}

export function sendExclusions(world: World, application: Application): void {
  world.tell(application, { $case: 'exclusions', value: exclusionsOf(application) });
}

export function clearExclusions(world: World, { exclusions }: Application): void {
  for (const { timer } of [...exclusions.executors.values(), ...exclusions.hosts.values()])
    world.clock.cancel(timer);
  for (const collection of Object.values(exclusions) as { clear(): void }[]) collection.clear();
}

export function addExclusion(
  world: World,
  application: Application,
  stored: StoredExclusion,
): void {
  const { host, executorId, untilMs } = stored;
  const { executors, hosts } = application.exclusions;
  const timer = world.clock.after(untilMs - world.clock.nowMs, () => {
    if (executorId === undefined) hosts.delete(host);
    else executors.delete(executorId);
    for (const profile of application.profiles) profile.starvedInPass = undefined;
    world.placementWanted = true;
    publish(world, application, TimelineKind.READMITTED, stored, 'is readmitted');
  });
  const exclusion = { host, executorId, untilAtMs: untilMs, timer };
  if (executorId === undefined) hosts.set(host, exclusion);
  else executors.set(executorId, exclusion);
}

type Subject = Omit<StoredExclusion, 'untilMs'>;

function exclude(
  world: World,
  application: Application,
  policy: ExclusionPolicy,
  subject: Subject,
  cause: string,
): void {
  const { host, executorId } = subject;
  const { executors, hosts, failures } = application.exclusions;
  if (executorId === undefined ? hosts.has(host) : executors.has(executorId)) return;
  if (executors.size + hosts.size >= MAX_EXCLUSIONS) return;
  if (executorId !== undefined) failures.delete(executorId);
  addExclusion(world, application, { ...subject, untilMs: world.clock.nowMs + policy.timeoutMs });
  const message = publish(
    world,
    application,
    TimelineKind.EXCLUDED,
    subject,
    `is excluded: ${cause}`,
  );
  if (!policy.killExcludedExecutors) return;
  for (const executor of application.executors.values()) {
    const { info } = executor;
    if (executorId === undefined ? info.host === host : info.id === executorId)
      killExecutor(world, executor, message);
  }
}

function publish(
  world: World,
  application: Application,
  kind: TimelineKind,
  { host, executorId }: Subject,
  news: string,
): string {
  const subject =
    executorId === undefined ? `The host ${host}` : `Executor ${executorId} on ${host}`;
  const message = `${subject} ${news}.`;
  addToTimeline(world, application, { kind, message, host, executorId });
  world.log('info', { application: application.id }, message);
  world.records.saveStatus(application);
  sendExclusions(world, application);
  return message;
}

function hostOf(application: Application, executorId: number): string | undefined {
  const info =
    application.executors.get(executorId)?.info ?? application.endedExecutors.get(executorId);
  return info?.host;
}

function isRepeat({ reportIds }: ExclusionState, reportId: string): boolean {
  if (reportIds.has(reportId)) return true;
  if (reportId) reportIds.add(reportId);
  if (reportIds.size > REMEMBERED_REPORTS) reportIds.delete(reportIds.values().next().value!);
  return false;
}

function dropExpiredFailures({ failures }: ExclusionState, elapsedMs: number): void {
  for (const [executorId, entries] of failures) {
    const left = entries.filter((entry) => entry.expiryDueMs > elapsedMs);
    if (left.length > 0) failures.set(executorId, left);
    else failures.delete(executorId);
  }
}
