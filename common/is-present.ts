import { statSync } from 'node:fs';
import { codeOf, messageOf, UserError } from './errors.js';

/** Whether an error says that there is no such file or process, and not that looking failed. */
export function meansAbsent(error: unknown): boolean {
  return ['ENOENT', 'ENOTDIR', 'ENAMETOOLONG', 'ESRCH'].includes(codeOf(error) ?? '');
}

/** Unlike `existsSync`, it throws if it cannot tell. */
export function isPresent(path: string): boolean {
  try {
    statSync(path);
    return true;
  } catch (error) {
    if (meansAbsent(error)) return false;
    throw new UserError(
      `Cannot tell whether ${path} exists (${codeOf(error) ?? messageOf(error)}). Check its disk, and that this user may enter its folder.`,
      'invalid',
      { cause: error },
    );
  }
}
