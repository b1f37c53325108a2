import { execFile } from 'node:child_process';
import { UserError } from '../errors.js';

const CACHE_MS = 60_000;
const LOOKUP_TIMEOUT_MS = 5000;

/** The groups that this host knows its users by. */
export class HostGroups {
  private readonly byUser = new Map<string, Promise<string[]>>();

  /** Empty for a user that the host does not know. Rejects if the host could not be asked. */
  of(user: string): Promise<string[]> {
    if (!/^\P{Cc}{1,256}$/u.test(user)) return Promise.resolve([]);
    let groups = this.byUser.get(user);
    if (!groups) {
      this.byUser.set(user, (groups = lookUp(user)));
      const forget = (): void => void this.byUser.delete(user);
      groups.then(() => setTimeout(forget, CACHE_MS).unref(), forget);
    }
    return groups;
  }
}

/** A group's name may hold spaces, so NULs part the names, unless this host's `id` lacks -z. */
async function lookUp(user: string): Promise<string[]> {
  const names = await listGroups(user, '-Gnz', /\0/);
  return names.length > 0 ? names : listGroups(user, '-Gn', /\s+/);
}

function listGroups(user: string, flags: string, separator: RegExp): Promise<string[]> {
  return new Promise((resolve, reject) => {
    execFile('id', [flags, '--', user], { timeout: LOOKUP_TIMEOUT_MS }, (error, output) => {
      // It exits with 1 for an unknown user, and also after listing a group that has no name.
      if (!error || error.code === 1) return resolve(output.split(separator).filter(Boolean));
      const cause = error.killed
        ? `took over ${LOOKUP_TIMEOUT_MS / 1000} s`
        : `failed (${error.code})`;
      reject(
        new UserError(
          `The groups of ${user} are not known: \`id -Gn\` ${cause} on this daemon's host. Try again.`,
          'unavailable',
        ),
      );
    });
  });
}
