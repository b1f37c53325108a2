import type { UserError } from '../errors.js';
import type { UserKey } from './user-secret.js';

/** Who is calling. */
export interface Caller {
  /** Whom a token or a user's secret names. Undefined for a holder of this process's secret. */
  readonly user?: string;
  readonly groups?: readonly string[];
  /** Set if the caller proved a user's secret: which of that user's secrets it was. */
  readonly generation?: string;
  /** Set for a token that names one of the master's users, whose rights begin with their own work. */
  readonly isUser?: boolean;
  /** Why that secret does not count as in force here. The caller then has only `proven` access. */
  readonly lapsed?: UserError;
  /** Set for a driver or executor, which may touch only this application's blocks. */
  readonly applicationId?: string;
  /** Proved the secret that this process has, or did not have to. A daemon has the cluster's. */
  readonly holdsSecret: boolean;
}

/** What a call demands, from the least to the most. */
export type Access =
  | 'public'
  /** Any credentials, even a user's secret that has lapsed. */
  | 'proven'
  /** Any credentials in force. The handler goes on to authorize for the owner of what is asked for. */
  | 'own'
  /** The right to view, or a user's secret. The handler leaves out what the caller may not read. */
  | 'overview'
  | 'view'
  /** The right to modify, or a user's secret. */
  | 'submit'
  | 'modify'
  | 'admin'
  /** For holders of the secret. */
  | 'daemon';

/** The user's secret that the caller proved, if it proved one. */
export function provenKey({ user, generation }: Caller): UserKey | undefined {
  return user === undefined || generation === undefined ? undefined : { user, generation };
}
