import { formatDuration } from '../../../../common/format.js';
import type { Application } from '../../state/model.js';
import type { State } from '../../state/state.js';
import { detachApplication, giveUpApplication } from './applications.js';

/** `silentMs` is how long the driver's host had not answered, if that is why its link was dropped. */
export function awaitDriver(state: State, application: Application, silentMs?: number): void {
  const { applicationTimeoutMs } = state.config;
  const grace = formatDuration(applicationTimeoutMs);
  const droppedAtMs = state.clock.nowMs;
  detachApplication(state, application);
  const fields = { application: application.id, silentMs };
  state.log('warn', fields, `a driver disconnected; it has ${grace} to return`);
  const summary =
    silentMs === undefined
      ? `Its driver disconnected and did not return within ${grace} (spark.hearth.deploy.applicationTimeout).`
      : `The host of its driver, at ${application.description.driverAddress}, did not answer for ${formatDuration(silentMs + applicationTimeoutMs)} (spark.network.timeout). Check that host's power and network.`;

  // After the master's own outage, the driver has a whole grace period in which to be heard.
  const wait = (wasCutOff: boolean): void => {
    application.graceTimer = state.clock.after(applicationTimeoutMs, () => {
      const isCutOff =
        silentMs !== undefined && seemsCutOff(state, application, droppedAtMs, silentMs);
      if (isCutOff || wasCutOff) wait(isCutOff);
      else giveUpApplication(state, application, summary);
    });
  };
  wait(false);
}

/**
 * If every worker on a third host fell silent with the driver, the fault is more likely the
 * master's own network. This ends when one is heard, or when the dead ones are forgotten.
 */
function seemsCutOff(
  state: State,
  { description }: Application,
  droppedAtMs: number,
  silentMs: number,
): boolean {
  const ends = [state.options.url, description.driverAddress].map(hostOf);
  const lastWellAtMs = droppedAtMs - silentMs - 2 * state.config.heartbeatIntervalMs;
  const witnesses = [...state.workers.values()].filter(
    (worker) => !ends.includes(worker.description.host) && worker.lastHeartbeatAtMs >= lastWellAtMs,
  );
  return witnesses.length > 0 && witnesses.every((each) => each.lastHeartbeatAtMs < droppedAtMs);
}

function hostOf(address: string): string {
  return address.replace(/^spark:\/\/|[[\]]|:\d+$/g, '');
}
