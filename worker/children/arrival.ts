import { statSync } from 'node:fs';

const REGISTERED = /Successfully registered with driver/;
/** The executor found its driver, but could not be set up: a bad plugin, a missing jar. */
const GAVE_UP_STARTING = /Unable to create executor|^Exception in thread "main"/m;
/** With any other code, those words came from something that a task ran. */
const GAVE_UP_CODE = 1;

/**
 * Whether a Spark executor that has exited got as far as its driver. Its log may be silenced, but
 * it makes its block folders only once the driver has sent its settings, and making or removing
 * them stamps the scratch folder. Undefined if that could not be looked at.
 */
export function reachedDriver(
  scratchFolders: string[],
  startedAtMs: number,
  { code, output }: { code: number; output: string },
): boolean | undefined {
  if (code === GAVE_UP_CODE && GAVE_UP_STARTING.test(output)) return false;
  if (REGISTERED.test(output)) return true;
  try {
    return scratchFolders.some(
      (path) => (statSync(path, { throwIfNoEntry: false })?.mtimeMs ?? 0) > startedAtMs,
    );
  } catch {
    return undefined;
  }
}
