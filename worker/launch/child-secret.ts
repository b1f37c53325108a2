import type { UserKey } from '../../common/security/user-secret.js';
import type { ChildSpec } from '../../proto/gen/hearth/v1/child.js';

/** The user's secret that a child gets. Undefined for one that gets the cluster's. */
export function userKeyOf({ user, owner }: ChildSpec): UserKey | undefined {
  const generation = owner?.secretGeneration;
  return generation === undefined ? undefined : { user: owner!.secretUser ?? user, generation };
}
