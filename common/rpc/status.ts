import { type ServiceError, status } from '@grpc/grpc-js';
import { type ErrorKind, messageOf, UserError } from '../errors.js';

const CODES: Record<ErrorKind, status> = {
  invalid: status.INVALID_ARGUMENT,
  'not-found': status.NOT_FOUND,
  unauthenticated: status.UNAUTHENTICATED,
  denied: status.PERMISSION_DENIED,
  'too-large': status.RESOURCE_EXHAUSTED,
  unavailable: status.UNAVAILABLE,
};

export function toStatus(error: unknown): { code: status; details: string } {
  return {
    code: error instanceof UserError ? CODES[error.kind] : status.INTERNAL,
    details: messageOf(error),
  };
}

/** A failed call as the error that the server threw. Transport failures are `unavailable`. */
export function fromStatus(error: Error): Error {
  const { code, details } = error as Partial<ServiceError>;
  if (code === undefined) return error;
  const kind = (Object.keys(CODES) as ErrorKind[]).find((candidate) => CODES[candidate] === code);
  return new UserError(plainCause(details ?? error.message), kind ?? 'unavailable', {
    cause: error,
  });
}

/** Whether a call failed because the server has no such method. */
export function isUnimplemented(error: unknown): boolean {
  const cause = (error as Error | undefined)?.cause as Partial<ServiceError> | undefined;
  return cause?.code === status.UNIMPLEMENTED;
}

/** grpc-js describes a failed dial or an unknown method in words about its own workings. */
function plainCause(details: string): string {
  return details
    .replace(
      /^No connection established\. Last error: (?:\w*Error: )?(.*?)\.* Resolution note:.*$/s,
      '$1',
    )
    .replace(
      /^The server does not implement the method \S*\/(\w+)$/,
      'The daemon that was asked does not know the call $1. If it runs an earlier Hearth, upgrade it.',
    )
    .replace(/^connect ECONNREFUSED (\S+)$/, '$1 refused the connection')
    .replace(/^Name resolution failed for target dns:(\S+):\d+$/, 'the name $1 does not resolve');
}
