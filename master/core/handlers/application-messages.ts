import { UserError } from '../../../common/errors.js';
import { overlaid } from '../../../common/memory-parts.js';
import {
  type ApplicationDescription,
  type ApplicationMessage,
  type ApplicationRegistration,
  ApplicationState,
  type ExecutorTargets,
} from '../../../proto/gen/hearth/v1/application.js';
import type { Groups, LinkId } from '../events.js';
import { initialTarget, onDemand, setTarget } from '../rules/allocation.js';
import { DRIVER_DISCONNECTED } from '../rules/explain/explainer.js';
import { admit, admitBeside } from '../rules/lifecycle/admission.js';
import { answered } from '../rules/lifecycle/answers.js';
import {
  detachApplication,
  endApplication,
  OUTCOME_UNKNOWN,
  tellRemoval,
} from '../rules/lifecycle/applications.js';
import { onFetchFailure, onTaskFailures, sendExclusions } from '../rules/lifecycle/exclusion.js';
import { executorInfos, killExecutor } from '../rules/lifecycle/executors.js';
import { prove } from '../rules/lifecycle/launch-health.js';
import { FIRST_ID_AFTER_LOSS, reclaim, unclaimedOf } from '../rules/lifecycle/strays.js';
import { applicationId } from '../state/ids.js';
import type { Application, Driver } from '../state/model.js';
import type { State } from '../state/state.js';
import { termsOf } from '../state/terms.js';

const MAX_PROFILES = 1000;

export function onApplicationMessage(
  state: State,
  link: LinkId,
  { kind }: ApplicationMessage,
  groups: Groups = [],
): void {
  const application = state.applications.onLink(link);
  if (!application)
    return kind?.$case === 'register' ? register(state, link, kind.value, groups) : undefined;
  switch (kind?.$case) {
    case 'register':
      return sendAcceptance(state, application);
    case 'demand':
      return onDemand(state, application, kind.value);
    case 'setTargets':
      return setTargets(state, application, kind.value);
    case 'killExecutors':
      for (const id of kind.value.executorIds) {
        const executor = application.executors.get(id);
        if (executor) killExecutor(state, executor, kind.value.reason || 'Its driver released it.');
      }
      return;
    case 'executorReady': {
      const executor = application.executors.get(kind.value.executorId);
      return executor && prove(state, executor);
    }
    case 'taskFailures':
      return onTaskFailures(state, application, kind.value);
    case 'fetchFailure':
      return onFetchFailure(state, application, kind.value);
    case 'progress':
      application.stages = kind.value.stages;
      return;
    case 'finish': {
      const { failure: summary, killed, vanished } = kind.value;
      if (vanished)
        return endApplication(state, application, ApplicationState.FINISHED, OUTCOME_UNKNOWN);
      if (killed) {
        const reason = { code: 'killed', summary: summary || 'Its driver was stopped.' };
        return endApplication(state, application, ApplicationState.KILLED, reason);
      }
      return summary
        ? endApplication(state, application, ApplicationState.FAILED, { code: 'failed', summary })
        : endApplication(state, application, ApplicationState.FINISHED);
    }
  }
}

function register(
  state: State,
  link: LinkId,
  registration: ApplicationRegistration,
  groups: Groups,
): void {
  // A deposed leader must not tell a driver that its application is unknown.
  state.records.saveCluster();
  const known = state.applications.withToken(registration.token);
  if (known?.endedAtMs) return sendRemoval(state, link, known.state, known.reason?.summary);
  if (known) return attach(state, known, link);
  if (mustWaitForWorkers(state, registration.applicationId)) {
    const text = `This master has no record of ${registration.applicationId}, and waits to hear from the workers whether it runs.`;
    throw new UserError(text, 'unavailable');
  }
  const driver = state.drivers.active.get(registration.description!.driverId);
  const { description, refusal } = judge(state, registration, driver, groups);
  if (!description) {
    state.log(
      'warn',
      { name: registration.description!.name },
      `refused an application: ${refusal}`,
    );
    return sendRemoval(state, link, ApplicationState.FAILED, refusal);
  }

  const { token, applicationId: lostId } = registration;
  const number = state.sequences.nextApplicationNumber++;
  const id = lostId || applicationId(state, number, description.name);
  const startedAtMs = state.clock.nowMs;
  const application = state.applications.add(
    { id, number, token, description, startedAtMs },
    termsOf(state.queues, description, driver?.description),
  );
  application.profiles.push({
    id: 0,
    request: description.executor!,
    target: Infinity,
    executors: 0,
  });
  setTarget(state, application, application.profiles[0]!, initialTarget(description));
  state.records.saveApplication(application);
  state.counters.applicationsRegistered++;
  const { name, user } = description;
  state.log('info', { application: id, appName: name, user }, 'registered an application');
  if (lostId) readmit(state, application);
  attach(state, application, link);
}

/** Only the workers can show whether a driver that the store does not know has ended or was lost. */
function mustWaitForWorkers(state: State, resumedId: string): boolean {
  const isNewLeader = state.clock.elapsedMs < state.config.recoveryTimeoutMs;
  return resumedId !== '' && state.options.durable && isNewLeader;
}

function wasLost(state: State, id: string): boolean {
  if (!state.options.durable || state.work(id)) return false;
  return (
    (state.recovery.beganEmpty && !state.applications.hasForgottenAny) ||
    unclaimedOf(state, id).length > 0
  );
}

function readmit(state: State, application: Application): void {
  application.nextExecutorId = FIRST_ID_AFTER_LOSS;
  reclaim(state, application);
  const text =
    'The recovery store is damaged: it had lost this running application, which is now back on record.';
  state.log('error', { application: application.id }, text);
}

/** The description to keep, with its queue settled, or why the application is refused. */
function judge(
  state: State,
  registration: ApplicationRegistration,
  driver: Driver | undefined,
  groups: Groups,
): { description?: ApplicationDescription; refusal?: string } {
  const description = registration.description!;
  const refusal = refusalOf(state, registration);
  if (refusal) return { refusal };
  try {
    const scheduling = driver
      ? admitBeside(state, description, driver)
      : admit(state, description, groups);
    // A cluster-mode driver runs as the worker's user, on behalf of whoever submitted it.
    const { user } = driver?.description ?? description;
    return { description: { ...description, user, scheduling } };
  } catch (error) {
    if (!(error instanceof UserError)) throw error;
    if (!registration.applicationId) return { refusal: error.message };
    // This application is already running, but the store lost its record. Rather than refuse it,
    // accept it without the queue that it asked for.
    const scheduling = description.scheduling && { ...description.scheduling, queue: '' };
    return { description: { ...description, scheduling } };
  }
}

function refusalOf(state: State, registration: ApplicationRegistration): string | undefined {
  const { maxApplications } = state.config;
  const { applicationId: id, description } = registration;
  // Nobody knows whose a lost application was, so no user may lay claim to one.
  const isUsers = description!.owner?.secretGeneration !== undefined;
  if (id && (isUsers || !wasLost(state, id)))
    return `This master does not know ${registration.applicationId}: it ended long ago, or the master restarted with spark.deploy.recoveryMode=NONE.`;
  const driver = state.drivers.finished.get(registration.description!.driverId);
  if (driver) return `Its driver, ${driver.id}, has ended.`;
  if (state.applications.active.size >= maxApplications)
    return `The cluster has ${maxApplications} active applications, the limit of spark.hearth.deploy.maxApplications.`;
  return undefined;
}

function attach(state: State, application: Application, link: LinkId): void {
  detachApplication(state, application);
  state.applications.setLink(application, link);
  sendAcceptance(state, application);
  if (application.description.exclusion) sendExclusions(state, application);
  // The next review would drop this reason, but the driver is told now.
  if (application.reason?.code === DRIVER_DISCONNECTED) application.reason = undefined;
  if (application.reason) state.tell(application, { $case: 'waiting', value: application.reason });
  state.pool.wantPlacement();
  answered(state, application);
}

/**
 * Also answers a repeated registration. The driver takes that answer as proof that its earlier
 * messages arrived.
 */
function sendAcceptance(state: State, application: Application): void {
  state.tell(application, {
    $case: 'accepted',
    value: {
      applicationId: application.id,
      masterUrl: state.options.url,
      masterWebUiUrl: state.options.webUiUrl,
      executors: executorInfos(application),
    },
  });
}

function setTargets(state: State, application: Application, targets: ExecutorTargets): void {
  const { profiles } = application;
  const base = application.description.executor!;
  for (const { profileId: id, executor, total } of targets.profiles) {
    let profile = profiles.find((each) => each.id === id);
    if (!profile) {
      if (profiles.length >= MAX_PROFILES)
        throw new UserError(
          `An application has at most ${MAX_PROFILES} resource profiles.`,
          'too-large',
        );
      const request = {
        cores: executor?.cores || base.cores,
        memoryMib: executor?.memoryMib || base.memoryMib,
        custom: executor?.custom ?? [],
        extraMemory: overlaid(base.extraMemory, executor?.extraMemory),
      };
      profile = { id, request, target: Infinity, executors: 0 };
      profiles.push(profile);
      profiles.sort((a, b) => a.id - b.id);
    }
    setTarget(state, application, profile, total);
  }
}

function sendRemoval(
  state: State,
  link: LinkId,
  outcome: ApplicationState,
  message?: string,
): void {
  tellRemoval(state, link, outcome, message);
  state.close(link);
}
