import { UserError } from '../../../../common/errors.js';
import { formatDuration } from '../../../../common/format.js';
import {
  type ApplicationMessage,
  type ApplicationRegistration,
  ApplicationState,
  type ExecutorTargets,
} from '../../../../proto/gen/hearth/v1/application.js';
import { initialTarget, onDemand, setTarget, stopAllocating } from '../allocation.js';
import { addApplication, retainApplication, unlistApplication } from '../../state/application-list.js';
import type { LinkId } from '../../events.js';
import { clearExclusions, onFetchFailure, onTaskFailures, sendExclusions } from './exclusion.js';
import { executorInfos, killExecutor } from './executors.js';
import { DRIVER_DISCONNECTED } from '../explain/explainer.js';
import { applicationId } from '../../state/ids.js';
import { prove } from './launch-health.js';
import type { Application } from '../../state/model.js';
import { answered } from '../../handlers/restore.js';
import { FIRST_ID_AFTER_LOSS, reclaim, unclaimedOf } from './strays.js';
import type { World } from '../../state/state.js';

const MAX_PROFILES = 1000;

export interface Ending {
  code: string;
  summary: string;
}

export const KILLED_ON_REQUEST: Ending = { code: 'killed', summary: 'It was killed on request.' };

/** FINISHED is all that Spark's master ever says of an application, so the reason carries the doubt. */
export const OUTCOME_UNKNOWN: Ending = {
  code: 'outcome-unknown',
  summary:
    "Its outcome is not known. Its driver is gone and never said that it had finished: it was killed, it crashed, or it ended while no master was listening. See the driver's log and exit code.",
};

export function onApplicationMessage(
  world: World,
  link: LinkId,
  { kind }: ApplicationMessage,
): void {
  const application = world.applicationLinks.get(link);
  if (!application)
    return kind?.$case === 'register' ? register(world, link, kind.value) : undefined;
  switch (kind?.$case) {
    case 'register':
      return sendAcceptance(world, application);
    case 'demand':
      return onDemand(world, application, kind.value);
    case 'setTargets':
      return setTargets(world, application, kind.value);
    case 'killExecutors':
      for (const id of kind.value.executorIds) {
        const executor = application.executors.get(id);
        if (executor) killExecutor(world, executor, kind.value.reason || 'Its driver released it.');
      }
      return;
    case 'executorReady': {
      const executor = application.executors.get(kind.value.executorId);
      return executor && prove(world, executor);
    }
    case 'taskFailures':
      return onTaskFailures(world, application, kind.value);
    case 'fetchFailure':
      return onFetchFailure(world, application, kind.value);
    case 'progress':
      application.stages = kind.value.stages;
      return;
    case 'finish': {
      const { failure: summary, killed, vanished } = kind.value;
      if (vanished)
        return endApplication(world, application, ApplicationState.FINISHED, OUTCOME_UNKNOWN);
      if (killed) {
        const reason = { code: 'killed', summary: summary || 'Its driver was stopped.' };
        return endApplication(world, application, ApplicationState.KILLED, reason);
      }
      return summary
        ? endApplication(world, application, ApplicationState.FAILED, { code: 'failed', summary })
        : endApplication(world, application, ApplicationState.FINISHED);
    }
  }
}

function register(world: World, link: LinkId, registration: ApplicationRegistration): void {
  // A deposed leader must not tell a driver that its application is unknown.
  world.records.saveCluster();
  const known = world.applicationsByToken.get(registration.token);
  if (known?.endedAtMs) return sendRemoval(world, link, known.state, known.reason?.summary);
  if (known) return attach(world, known, link);
  if (mustWaitForWorkers(world, registration.applicationId)) {
    const text = `This master has no record of ${registration.applicationId}, and waits to hear from the workers whether it runs.`;
    throw new UserError(text, 'unavailable');
  }
  const refusal = refusalOf(world, registration);
  if (refusal) {
    world.log(
      'warn',
      { name: registration.description!.name },
      `refused an application: ${refusal}`,
    );
    return sendRemoval(world, link, ApplicationState.FAILED, refusal);
  }

  const { token, applicationId: lostId } = registration;
  const description = registration.description!;
  const number = world.nextApplicationNumber++;
  const id = lostId || applicationId(world, number, description.name);
  const startedAtMs = world.clock.nowMs;
  const application = addApplication(world, { id, number, token, description, startedAtMs });
  application.profiles.push({
    id: 0,
    request: description.executor!,
    target: Infinity,
    executors: 0,
  });
  setTarget(world, application, application.profiles[0]!, initialTarget(description));
  world.records.saveApplication(application);
  world.counters.applicationsRegistered++;
  const { name, user } = description;
  world.log('info', { application: id, appName: name, user }, 'registered an application');
  if (lostId) readmit(world, application);
  attach(world, application, link);
}

/** Only the workers can show whether a driver that the store does not know has ended or was lost. */
function mustWaitForWorkers(world: World, resumedId: string): boolean {
  const isNewLeader = world.clock.elapsedMs < world.config.recoveryTimeoutMs;
  return resumedId !== '' && world.options.durable && isNewLeader;
}

function wasLost(world: World, id: string): boolean {
  if (!world.options.durable || (world.application(id) ?? world.driver(id))) return false;
  return world.beganEmpty || unclaimedOf(world, id).length > 0;
}

function readmit(world: World, application: Application): void {
  application.nextExecutorId = FIRST_ID_AFTER_LOSS;
  reclaim(world, application);
  const text =
    'The recovery store is damaged: it had lost this running application, which is now back on record.';
  world.log('error', { application: application.id }, text);
}

function refusalOf(world: World, registration: ApplicationRegistration): string | undefined {
  const { maxApplications } = world.config;
  if (registration.applicationId && !wasLost(world, registration.applicationId))
    return `This master does not know ${registration.applicationId}: it ended long ago, or the master restarted with spark.deploy.recoveryMode=NONE.`;
  const driver = world.finishedDrivers.get(registration.description!.driverId);
  if (driver) return `Its driver, ${driver.id}, has ended.`;
  if (world.applications.size >= maxApplications)
    return `The cluster has ${maxApplications} active applications, the limit of spark.hearth.deploy.maxApplications.`;
  return undefined;
}

function attach(world: World, application: Application, link: LinkId): void {
  detach(world, application);
  application.link = link;
  world.applicationLinks.set(link, application);
  sendAcceptance(world, application);
  if (application.description.exclusion) sendExclusions(world, application);
  // The next review would drop this reason, but the driver is told now.
  if (application.reason?.code === DRIVER_DISCONNECTED) application.reason = undefined;
  if (application.reason) world.tell(application, { $case: 'waiting', value: application.reason });
  world.placementWanted = true;
  answered(world, application);
}

/** Also answers a repeated registration, which so serves as a receipt for all sent before it. */
function sendAcceptance(world: World, application: Application): void {
  world.tell(application, {
    $case: 'accepted',
    value: {
      applicationId: application.id,
      masterUrl: world.options.url,
      masterWebUiUrl: world.options.webUiUrl,
      executors: executorInfos(application),
    },
  });
}

function detach(world: World, application: Application): void {
  world.clock.cancel(application.graceTimer);
  stopAllocating(world, application);
  if (application.link === undefined) return;
  world.close(application.link);
  world.applicationLinks.delete(application.link);
  application.link = undefined;
}

export function onApplicationLinkClosed(
  world: World,
  application: Application,
  silentMs?: number,
): void {
  const { applicationTimeoutMs } = world.config;
  const grace = formatDuration(applicationTimeoutMs);
  detach(world, application);
  world.log(
    'warn',
    { application: application.id, silentMs },
    `a driver disconnected; it has ${grace} to return`,
  );
  const summary =
    silentMs === undefined
      ? `Its driver disconnected and did not return within ${grace} (spark.hearth.deploy.applicationTimeout).`
      : `The host of its driver, at ${application.description.driverAddress}, did not answer for ${formatDuration(silentMs + applicationTimeoutMs)} (spark.network.timeout). Check that host's power and network.`;
  application.graceTimer = world.clock.after(applicationTimeoutMs, () =>
    giveUpApplication(world, application, summary),
  );
}

export function giveUpApplication(world: World, application: Application, summary: string): void {
  endApplication(world, application, ApplicationState.FAILED, { code: 'driver-gone', summary });
}

function setTargets(world: World, application: Application, targets: ExecutorTargets): void {
  const { profiles } = application;
  const base = profiles[0]!.request;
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
      };
      profile = { id, request, target: Infinity, executors: 0 };
      profiles.push(profile);
      profiles.sort((a, b) => a.id - b.id);
    }
    setTarget(world, application, profile, total);
  }
}

export function endApplication(
  world: World,
  application: Application,
  state: ApplicationState,
  ending?: Ending,
): void {
  if (application.endedAtMs) return;
  const { id, link, health } = application;
  application.state = state;
  application.endedAtMs = world.clock.nowMs;
  application.reason = ending && { ...ending, details: [] };
  // The launch description is large, may hold secrets, and is of no more use.
  application.description = {
    ...application.description,
    launch: undefined,
    gatewayState: Buffer.alloc(0),
  };
  world.records.saveApplication(application);
  const fields = { application: id, state, reason: ending?.summary };
  world.log(state === ApplicationState.FAILED ? 'warn' : 'info', fields, 'an application ended');

  if (link !== undefined) tellRemoval(world, link, state, ending?.summary);
  detach(world, application);
  for (const executor of application.executors.values())
    killExecutor(world, executor, 'Its application ended.');
  for (const workerId of application.workerIds) {
    const worker = world.workers.get(workerId);
    if (worker) world.command(worker, { $case: 'applicationEnded', value: id });
  }
  application.workerIds.clear();
  for (const { timer } of health.backoffs.values()) world.clock.cancel(timer);
  health.backoffs.clear();
  clearExclusions(world, application);
  unlistApplication(world, application);
  retainApplication(world, application);
  answered(world, application);
}

function sendRemoval(world: World, link: LinkId, state: ApplicationState, message?: string): void {
  tellRemoval(world, link, state, message);
  world.close(link);
}

function tellRemoval(world: World, link: LinkId, state: ApplicationState, message = ''): void {
  world.tell({ link }, { $case: 'removed', value: { state, message } });
}
