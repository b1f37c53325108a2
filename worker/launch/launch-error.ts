import { codeOf, messageOf, UserError } from '../../common/errors.js';
import { isHostFailure, isOutOfSpace } from '../../common/host-failure.js';
import { type Problem, ProblemKind } from '../../proto/gen/hearth/v1/child.js';

class BrokenWorker extends Error {}

/** The work has no account here that it could run under. */
export class AccountRefusal extends UserError {}

/** An error that gets this worker excluded, and is not charged to the application. */
export function brokenWorker(message: string): Error {
  return new BrokenWorker(message);
}

/** In doubt the launch is blamed, so that one bad application never excludes a healthy worker. */
export function problemOf(error: unknown, host?: { workDir: string; noSpace?: string }): Problem {
  const message = messageOf(error);
  if (error instanceof BrokenWorker) return { kind: ProblemKind.WORKER_BROKEN, message };
  if (error instanceof AccountRefusal) return { kind: ProblemKind.ACCOUNT_REFUSED, message };
  // An upload that has been removed again may itself have filled the disk.
  const isTooLarge = error instanceof UserError && isOutOfSpace(error) && !host?.noSpace;
  const isDenied = host !== undefined && isDeniedIn(host.workDir, error);
  if (isTooLarge || !(isHostFailure(error) || isDenied))
    return { kind: ProblemKind.BAD_LAUNCH, message };
  const remedy =
    "Check the worker's disks and their permissions, and its limits on files, processes and memory.";
  return { kind: ProblemKind.WORKER_BROKEN, message: `${message.replace(/\.$/, '')}. ${remedy}` };
}

function isDeniedIn(folder: string, error: unknown): boolean {
  const { path, syscall } = error as NodeJS.ErrnoException;
  const isOwn = path?.startsWith(`${folder}/`) === true || syscall?.startsWith('spawn') === true;
  return isOwn && codeOf(error) === 'EACCES';
}
