import { UserError } from '../errors.js';
import type { Caller } from './caller.js';

/** Who asks, and from where. */
export interface Actor {
  /** Undefined if it proved nothing. */
  caller: Caller | undefined;
  address: string | undefined;
}

/** A peer that a server turned away for its credentials or its rights. */
export interface TurnedAway extends Actor {
  /** What it asked for: a path, a method, or a handshake. */
  request: string;
  error: unknown;
}

export type OnTurnedAway = (peer: TurnedAway) => void;

export function isAboutRights(error: unknown): boolean {
  return error instanceof UserError && ['unauthenticated', 'denied'].includes(error.kind);
}
