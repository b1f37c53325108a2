import { UserError } from '../../common/errors.js';
import type { TaskError } from '../../proto/gen/hearth/v1/executor.js';
import { NotCopiedError } from '../capture/unpack/stand-in.js';
import { userFrames } from '../plan/user-frames.js';
import { brief } from '../shuffle/keys.js';
import { NotDataError } from '../shuffle/whole-copies.js';

export class CommitDeniedError extends Error {}

export class ResultTooLargeError extends UserError {}

const MAX_MESSAGE_CHARS = 8000;

export function describeError(error: unknown): TaskError {
  const message =
    error instanceof UserError || error instanceof NotDataError
      ? error.message
      : error instanceof Error
        ? `${error.name}: ${error.message}`
        : `The task threw ${brief(error)}`;
  return {
    message: message.slice(0, MAX_MESSAGE_CHARS),
    stack: userFrames(error).slice(0, MAX_MESSAGE_CHARS),
    permanent: [NotCopiedError, NotDataError, ResultTooLargeError].some(
      (kind) => error instanceof kind,
    ),
  };
}
