import type { Caller } from '../common/security/security.js';
import type { ClusterStatus } from '../proto/gen/hearth/v1/cluster.js';
import type { GatewayContext } from './gateways/gateway-context.js';

/** The cluster without the work that this caller may not read. */
export function visibleStatus<Status extends Pick<ClusterStatus, 'applications' | 'drivers'>>(
  status: Status,
  caller: Caller,
  { master, security }: Pick<GatewayContext, 'master' | 'security'>,
): Status {
  if (security.mayRead(caller, undefined)) return status;
  const isVisible = ({ id }: { id: string }): boolean =>
    security.mayRead(caller, master.ownerOf(id, caller));
  return {
    ...status,
    applications: status.applications.filter(isVisible),
    drivers: status.drivers.filter(isVisible),
  };
}
