import { UserError } from '../../common/errors.js';
import { ownUser } from '../../common/security/acls.js';
import { provenKey } from '../../common/security/caller.js';
import type { Caller, Security } from '../../common/security/security.js';
import { isSameKey } from '../../common/security/user-secret.js';
import type { ChildId } from '../../proto/gen/hearth/v1/child.js';
import { childName } from '../core/child-id.js';
import { hasHadUsers } from '../disk/users-mark.js';
import { userKeyOf } from '../launch/child-secret.js';
import type { WorkerView } from '../worker-view.js';

export interface LogKeeper {
  view: Pick<WorkerView, 'snapshot'>;
  security: Security;
  workDir: string;
}

/**
 * A worker has no list of users. So a user's secret opens the logs of just the children that got
 * it, and once users' logs lie here, any token is taken for a user's.
 */
export function authorizeLog(
  caller: Caller,
  child: ChildId | undefined,
  { view, security, workDir }: LogKeeper,
): void {
  const { live, finished } = view.snapshot();
  const spec = [...live, ...finished].find(
    (each) => child && childName(each.spec.id!) === childName(child),
  )?.spec;
  const key = provenKey(caller);
  if (key && spec && isSameKey(key, userKeyOf(spec))) return;

  const isUser = !caller.holdsSecret && caller.user !== ownUser() && hasHadUsers(workDir);
  // A name that was merely claimed makes no user the owner.
  const owner = isUser && !spec?.owner ? undefined : spec?.user;
  if (!key && !isUser) return security.authorize(caller, 'view', owner);
  if (security.mayRead({ ...caller, isUser }, owner)) return;
  throw new UserError(
    `This worker cannot tell that ${caller.user} may read this log. The master can: use its pages, or \`hearth logs\`.`,
    'denied',
  );
}
