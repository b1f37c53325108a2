/** Who is calling. */
export interface Caller {
  /** Whom the token names. Undefined for a holder of the secret, and while authentication is off. */
  readonly user?: string;
  readonly groups?: readonly string[];
  /** Set for a driver or executor, which may touch only this application's blocks. */
  readonly applicationId?: string;
  /** Proved the cluster's secret itself, as daemons and applications do, or did not have to. */
  readonly holdsSecret: boolean;
}

/** From the least to the most that a call can demand. `daemon` is for holders of the secret. */
export type Access = 'public' | 'view' | 'modify' | 'admin' | 'daemon';
