import { join } from 'node:path';
import { Settings } from '../../../common/config/settings.js';
import { DATASET_IN_TASK } from '../../plan/dataset.js';
import { Hearth } from '../../plan/hearth.js';
import type { Session } from '../../plan/session.js';
import type { ThreadSetup } from '../thread-messages.js';

/** In a task, `hearth` gives files and settings, and nothing else. */
export function hearthInTask(setup: ThreadSetup, refuse: (message: string) => never): Hearth {
  const refusing = (name: string) => (): never =>
    refuse(
      `A task called ${name}, which only the job's own code can do. Call it before the action.`,
    );
  const session: Session = {
    define: () => refuse(DATASET_IN_TASK),
    act: () => refuse(DATASET_IN_TASK),
    setCached: () => refuse(DATASET_IN_TASK),
    onDriver: refusing('hearth.onDriver'),
    broadcast: refusing('hearth.broadcast'),
    counter: refusing('hearth.counter'),
  };
  const files = new Map(setup.fileNames.map((name) => [name, join(setup.workDir, name)]));
  return new Hearth(session, Settings.of(setup.jobSettings), files);
}
