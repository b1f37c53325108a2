import { realpath } from 'node:fs/promises';
import { join } from 'node:path';
import { UserError } from '../common/errors.js';
import { isSameKey, type UserKey } from '../common/security/user-secret.js';
import { quoted } from '../spark/shuffle/blocks.js';
import { isGone, isWithin } from './local-folders.js';

const MAX_APPLICATIONS = 100_000;
const MAX_FOLDERS = 4096;

/** Which user's secret opens each application, as the host's workers have said. */
export class Owners {
  private readonly byApplication = new Map<string, { key: UserKey; folders: Set<string> }>();

  keyOf(applicationId: string): UserKey | undefined {
    return this.byApplication.get(applicationId)?.key;
  }

  /** Each worker of the host adds its own folders. */
  set(applicationId: string, key: UserKey, folders: readonly string[]): void {
    const known = this.byApplication.get(applicationId);
    const all = new Set([...(known && isSameKey(known.key, key) ? known.folders : []), ...folders]);
    if (all.size > MAX_FOLDERS || (!known && this.byApplication.size >= MAX_APPLICATIONS))
      throw new UserError(
        `A shuffle service knows the owners of at most ${MAX_APPLICATIONS} applications, each with at most ${MAX_FOLDERS} folders.`,
        'too-large',
      );
    this.byApplication.set(applicationId, { key, folders: all });
  }

  delete(applicationId: string): void {
    this.byApplication.delete(applicationId);
  }

  /** Forgets the applications that have neither an executor here nor a folder. */
  async sweep(hasExecutors: (applicationId: string) => boolean): Promise<void> {
    for (const [id, owner] of this.byApplication) {
      if (hasExecutors(id) || !(await Promise.all([...owner.folders].map(isGone))).every(Boolean))
        continue;
      if (!hasExecutors(id) && this.byApplication.get(id) === owner) this.delete(id);
    }
  }

  /** Otherwise a user could read or delete another's files, by registering the folder that has them. */
  async demandOwnFolders(
    applicationId: string,
    executorId: string,
    realDirs: readonly string[],
  ): Promise<void> {
    const declared = /^\d+$/.test(executorId) ? this.byApplication.get(applicationId)?.folders : [];
    const real = await Promise.all(
      [...(declared ?? [])].map((folder) => realpath(folder).catch(() => undefined)),
    );
    const foreign = realDirs.find(
      (dir) => !real.some((folder) => folder && isWithin(join(folder, executorId), dir)),
    );
    if (foreign === undefined) return;
    throw new UserError(
      `${quoted(foreign)} is not in a folder that a worker made for executor ${quoted(executorId)} of this application. Leave SPARK_EXECUTOR_DIRS as the worker sets it.`,
      'denied',
    );
  }
}
