import { writeFileSync } from 'node:fs';
import { join } from 'node:path';
import { isPresent } from '../../common/is-present.js';

/** Logs outlast the records that say whose they are, and this outlasts the logs. */
const MARK = '.hearth-users';

export function markUsers(workDir: string): void {
  if (!hasHadUsers(workDir)) writeFileSync(join(workDir, MARK), '');
}

/** Whether a child with a user's secret has ever logged in this work dir. */
export function hasHadUsers(workDir: string): boolean {
  return isPresent(join(workDir, MARK));
}
