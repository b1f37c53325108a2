import { accessSync, constants, statSync } from 'node:fs';
import { dirname } from 'node:path';
import { codeOf, messageOf } from './errors.js';

const REASONS: Record<string, string> = {
  EROFS: 'is read-only here',
  EACCES: 'is closed to this user',
  ENOTDIR: 'lies under a file',
};

/** Why this process could not make or write the folder, if it could not. It changes nothing. */
export function whyUnwritable(folder: string): string | undefined {
  for (let path = folder; ; path = dirname(path)) {
    try {
      if (!statSync(path).isDirectory()) return `${path} is not a folder`;
      accessSync(path, constants.W_OK | constants.X_OK);
      return undefined;
    } catch (error) {
      const code = codeOf(error) ?? '';
      if (code === 'ENOENT' && dirname(path) !== path) continue;
      return code in REASONS ? `${path} ${REASONS[code]}` : messageOf(error);
    }
  }
}
