import { Settings } from '../../common/config/settings.js';
import type { ApplicationDescription } from '../../proto/gen/hearth/v1/application.js';

const TIMEOUT_KEY = 'spark.network.timeout';
const MIN_SILENCE_MS = 3000;

/**
 * How long a driver's host may be silent before its connection is dropped. The grace period that
 * follows makes up the rest of the timeout, and leaves time for a new connection.
 */
export function driverSilenceMs(
  description: ApplicationDescription | undefined,
  settings: Settings,
): number {
  const timeoutMs = ownTimeoutMs(description) ?? settings.get(TIMEOUT_KEY);
  const graceMs = settings.get('spark.hearth.deploy.applicationTimeout');
  return Math.max(timeoutMs - graceMs, timeoutMs / 4, MIN_SILENCE_MS);
}

function ownTimeoutMs(description: ApplicationDescription | undefined): number | undefined {
  const own = description?.properties.find(({ key }) => key === TIMEOUT_KEY);
  try {
    return own && new Settings([own]).get(TIMEOUT_KEY);
  } catch {
    // The property is there to be displayed, so one that cannot be read refuses nobody.
    return undefined;
  }
}
