import { homedir, userInfo } from 'node:os';
import { codeOf } from './errors.js';

/** This process's uid, if no account has it, as in a container that is run with --user. */
export function namelessUid(): number | undefined {
  try {
    userInfo();
    return undefined;
  } catch (error) {
    const isUnknown = codeOf((error as { info?: unknown }).info) === 'ENOENT';
    return isUnknown ? process.getuid?.() : undefined;
  }
}

/** Undefined for a uid without an account, unless HOME is set. */
export function homeFolder(): string | undefined {
  try {
    return homedir() || undefined;
  } catch {
    return undefined;
  }
}
