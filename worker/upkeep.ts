import type { Settings } from '../common/config/settings.js';
import type { Children } from './children/children.js';
import type { StateFolder } from './state/state-folder.js';
import type { Unsaved } from './state/unsaved.js';

const MAX_INTERVAL_MS = 2000;

/** Shows keepers that their worker lives, and stores what its disk refused. Returns the stop. */
export function startUpkeep(
  { state, unsaved, settings }: { state: StateFolder; unsaved: Unsaved; settings: Settings },
  children: Children,
): () => void {
  const tend = (): void => {
    unsaved.retry();
    unsaved.attempt('the lease', () => state.renewLease());
    children.tend();
  };
  const orphanTimeoutMs = settings.get('spark.hearth.worker.orphanTimeout');
  const timer = setInterval(tend, Math.min(MAX_INTERVAL_MS, orphanTimeoutMs / 4));
  tend();
  return () => {
    clearInterval(timer);
    unsaved.retry();
  };
}
