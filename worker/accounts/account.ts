import { execFile } from 'node:child_process';
import { promisify } from 'node:util';
import { codeOf, messageOf, UserError } from '../../common/errors.js';
import { findProgram } from '../disk/files.js';

export interface Account {
  name: string;
  uid: number;
  gid: number;
  /** All of its groups, the primary one too. */
  groups: number[];
  home: string;
}

const SYSTEM_PATH = '/usr/bin:/bin:/usr/sbin:/sbin';
const LOOKUP_TIMEOUT_MS = 20_000;
const GETENT_NOT_FOUND = 2;
/** They name places in the home or session of the worker's own account. */
const WORKERS_PLACES = /^(XDG_\w+|MAIL|KRB5CCNAME|SSH_AUTH_SOCK|NOTIFY_SOCKET)$/;

/** Asks the host's name service, so accounts from LDAP count too. Throws if it cannot tell. */
export async function findAccount(name: string): Promise<Account | undefined> {
  if (/[\p{Cc}:]/u.test(name) || name === '') return undefined;
  try {
    const [found, , uid, gid, , home = ''] = (await ask('getent', 'passwd', '--', name)).split(':');
    // getent takes a number for a uid, and some directories ignore letter case.
    if (found !== name) return undefined;
    const groups = (await ask('id', '-G', '--', name)).split(' ').map(Number);
    return { name, uid: Number(uid), gid: Number(gid), groups, home: home || '/' };
  } catch (error) {
    if ((error as { code?: unknown }).code === GETENT_NOT_FOUND) return undefined;
    throw new UserError(
      `Cannot look up the account "${name}": ${codeOf(error) ?? messageOf(error).trim()}. Check the worker's name service.`,
      'unavailable',
    );
  }
}

/**
 * The words that run a command under the account, with no capability and no way to gain one. The
 * folder is entered only then, as a program may load code from its working folder.
 */
export function asAccount({ name, uid, gid, groups, home }: Account, folder?: string): string[] {
  const dropped = Object.keys(process.env).filter((variable) => WORKERS_PLACES.test(variable));
  return [
    systemProgram('setpriv'),
    ...[`--reuid=${uid}`, `--regid=${gid}`, `--groups=${groups.join()}`],
    ...['--inh-caps=-all', '--no-new-privs', '--'],
    '/usr/bin/env',
    ...dropped.flatMap((variable) => ['-u', variable]),
    ...[`HOME=${home}`, `USER=${name}`, `LOGNAME=${name}`],
    ...(folder === undefined ? [] : ['/bin/sh', '-c', 'cd "$0" && exec "$@"', folder]),
  ];
}

export function systemProgram(name: string): string {
  const path = findProgram(name, SYSTEM_PATH) ?? findProgram(name, process.env.PATH);
  if (path) return path;
  throw new UserError(
    `spark.hearth.worker.runAsUser needs the program ${name}. Install it (setpriv is in util-linux).`,
  );
}

async function ask(program: string, ...words: string[]): Promise<string> {
  const options = { timeout: LOOKUP_TIMEOUT_MS };
  return (await promisify(execFile)(systemProgram(program), words, options)).stdout.trim();
}
