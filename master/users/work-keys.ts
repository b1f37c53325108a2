import type { UserKey } from '../../common/security/user-secret.js';
import type { ProvenOwner } from '../../proto/gen/hearth/v1/child.js';

/** An application's or a driver's description. */
export interface Owned {
  user: string;
  owner?: ProvenOwner | undefined;
}

/** The secret that its processes hold. Undefined if that is the cluster's. */
export function keyOfWork({ user, owner }: Owned): UserKey | undefined {
  const generation = owner?.secretGeneration;
  return generation === undefined ? undefined : { user: owner?.secretUser ?? user, generation };
}
