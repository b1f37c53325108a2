import type { Caller, Security } from '../common/security/security.js';
import type { ClusterStatus } from '../proto/gen/hearth/v1/cluster.js';

/** The cluster without the work that this caller may not read. */
export function visibleStatus<Status extends Pick<ClusterStatus, 'applications' | 'drivers'>>(
  status: Status,
  caller: Caller,
  security: Security,
): Status {
  if (security.mayRead(caller, undefined)) return status;
  const isVisible = ({ user }: { user: string }): boolean => security.mayRead(caller, user);
  return {
    ...status,
    applications: status.applications.filter(isVisible),
    drivers: status.drivers.filter(isVisible),
  };
}
