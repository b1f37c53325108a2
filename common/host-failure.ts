import { codeOf } from './errors.js';

const NO_SPACE = ['ENOSPC', 'EDQUOT'];
const FAILING_DISK = ['EROFS', 'EIO', 'ESTALE'];
const EXHAUSTED = ['EMFILE', 'ENFILE', 'ENOMEM', 'ENOBUFS', 'EAGAIN'];

/** Whether an error, or its cause, is this host's own trouble, and says nothing of what was asked. */
export function isHostFailure(error: unknown): boolean {
  return hasCode(error, [...NO_SPACE, ...FAILING_DISK, ...EXHAUSTED]);
}

export function isOutOfSpace(error: unknown): boolean {
  return hasCode(error, NO_SPACE);
}

/** For a peer that can send only the text of its error. */
export function tellsOfHostFailure(message: string): boolean {
  const code = /\b(E[A-Z]+): /.exec(message)?.[1];
  return code === 'EACCES' || isHostFailure({ code });
}

function hasCode(error: unknown, codes: string[]): boolean {
  if (codes.includes(codeOf(error) ?? '')) return true;
  return error instanceof Error && error.cause !== undefined && hasCode(error.cause, codes);
}
