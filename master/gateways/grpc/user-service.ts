import { UserError } from '../../../common/errors.js';
import type { Handlers } from '../../../common/rpc/server.js';
import type { Caller } from '../../../common/security/security.js';
import type { UserServiceDefinition } from '../../../proto/gen/hearth/v1/user.js';
import type { GatewayContext } from '../gateway-context.js';
import type { UserApi } from '../../users/user-api.js';

export function userHandlers({
  master,
  settings,
}: GatewayContext): Handlers<typeof UserServiceDefinition> {
  /** Without ACLs every token passes for an admin's, and could help itself to anyone's secret. */
  const usersFor = ({ holdsSecret }: Caller): UserApi => {
    if (holdsSecret || settings.get('spark.acls.enable')) return master.users;
    throw new UserError(
      "Managing users needs the cluster's secret, or spark.acls.enable=true and a token of a user in spark.admin.acls.",
      'denied',
    );
  };
  return {
    addUser: async (user, { caller }) => ({ secret: await usersFor(caller).add(user) }),
    listUsers: async (_, { caller }) => ({ users: await usersFor(caller).list() }),
    updateUser: (changes, { caller }) => usersFor(caller).update(changes),
    rotateUser: async ({ name }, { caller }) => ({ secret: await usersFor(caller).rotate(name) }),
    removeUser: async ({ name }, { caller }) => ({
      killedIds: await usersFor(caller).remove(name),
    }),
  };
}
