import { plural } from '../../../../common/format.js';
import type {
  ExclusionPolicy,
  Exclusions,
  FetchFailure,
  TaskFailures,
} from '../../../../proto/gen/hearth/v1/application.js';
import { TimelineKind } from '../../../../proto/gen/hearth/v1/cluster.js';
import type { StoredExclusion } from '../../../../proto/gen/hearth/v1/master_state.js';
import type { Application, ExclusionState } from '../../state/model.js';
import type { State } from '../../state/state.js';
import { addToTimeline } from '../../state/timeline.js';
import { killExecutor } from './executors.js';

const REMEMBERED_REPORTS = 1000;
/** Keeps an application's status record small. Further executors are left to their driver. */
const MAX_EXCLUSIONS = 2000;

export function onTaskFailures(state: State, application: Application, report: TaskFailures): void {
  const policy = application.description.exclusion;
  const { exclusions } = application;
  if (!policy || isRepeat(exclusions, report.reportId)) return;
  dropExpiredFailures(exclusions, state.clock.elapsedMs);
  for (const [key, tasks] of Object.entries(report.failedTasksByExecutor)) {
    const executorId = Number(key);
    const host = hostOf(application, executorId);
    if (host === undefined || tasks === 0 || exclusions.executors.has(executorId)) continue;
    const failures = exclusions.failures.get(executorId) ?? [];
    failures.push({ tasks, expiryDueMs: state.clock.elapsedMs + policy.timeoutMs });
    exclusions.failures.set(executorId, failures);
    const total = failures.reduce((sum, each) => sum + each.tasks, 0);
    if (total < policy.maxFailedTasksPerExecutor) continue;
    exclude(
      state,
      application,
      policy,
      { host, executorId },
      `${plural(total, 'task')} failed on it`,
    );

    const onHost = [...exclusions.executors.values()].filter((each) => each.host === host).length;
    if (onHost >= policy.maxFailedExecutorsPerNode)
      exclude(
        state,
        application,
        policy,
        { host },
        `it has ${plural(onHost, 'excluded executor')}`,
      );
  }
}

/** With a shuffle service the fault is the host's, as the executor took no part in the fetch. */
export function onFetchFailure(
  state: State,
  application: Application,
  failure: FetchFailure,
): void {
  const policy = application.description.exclusion;
  const host = hostOf(application, failure.executorId) ?? failure.host;
  if (!policy?.excludeOnFetchFailure || !host) return;
  const executorId = failure.throughShuffleService ? undefined : failure.executorId;
  exclude(state, application, policy, { host, executorId }, 'a fetch from it failed');
}

export function exclusionsOf({ exclusions }: Application): Exclusions {
  return { executorIds: [...exclusions.executors.keys()], hosts: [...exclusions.hosts.keys()] };
}

export function sendExclusions(state: State, application: Application): void {
  state.tell(application, { $case: 'exclusions', value: exclusionsOf(application) });
}

export function clearExclusions(state: State, { exclusions }: Application): void {
  for (const { timer } of [...exclusions.executors.values(), ...exclusions.hosts.values()])
    state.clock.cancel(timer);
  for (const collection of Object.values(exclusions) as { clear(): void }[]) collection.clear();
}

export function addExclusion(
  state: State,
  application: Application,
  stored: StoredExclusion,
): void {
  const { host, executorId, untilMs } = stored;
  const { executors, hosts } = application.exclusions;
  const timer = state.clock.after(untilMs - state.clock.nowMs, () => {
    if (executorId === undefined) hosts.delete(host);
    else executors.delete(executorId);
    for (const profile of application.profiles) profile.noRoomInPass = undefined;
    state.pool.wantPlacement();
    publish(state, application, TimelineKind.READMITTED, stored, 'is readmitted');
  });
  const exclusion = { host, executorId, untilAtMs: untilMs, timer };
  if (executorId === undefined) hosts.set(host, exclusion);
  else executors.set(executorId, exclusion);
}

type Subject = Omit<StoredExclusion, 'untilMs'>;

function exclude(
  state: State,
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
  addExclusion(state, application, { ...subject, untilMs: state.clock.nowMs + policy.timeoutMs });
  const message = publish(
    state,
    application,
    TimelineKind.EXCLUDED,
    subject,
    `is excluded: ${cause}`,
  );
  if (!policy.killExcludedExecutors) return;
  for (const executor of application.executors.values()) {
    const { info } = executor;
    if (executorId === undefined ? info.host === host : info.id === executorId)
      killExecutor(state, executor, message);
  }
}

function publish(
  state: State,
  application: Application,
  kind: TimelineKind,
  { host, executorId }: Subject,
  news: string,
): string {
  const subject =
    executorId === undefined ? `The host ${host}` : `Executor ${executorId} on ${host}`;
  const message = `${subject} ${news}.`;
  addToTimeline(state, application, { kind, message, host, executorId });
  state.log('info', { application: application.id }, message);
  state.records.saveStatus(application);
  sendExclusions(state, application);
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
