import { UserError } from '../../../common/errors.js';
import type { CallContext, Handlers } from '../../../common/rpc/server.js';
import type { Caller } from '../../../common/security/security.js';
import type {
  UpdateUserRequest,
  UserServiceDefinition,
} from '../../../proto/gen/hearth/v1/user.js';
import type { Deed } from '../../audit/audit.js';
import type { GatewayContext } from '../gateway-context.js';
import type { UserApi } from '../../users/user-api.js';

export function userHandlers({
  master,
  audit,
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
  const change = <T>(
    call: CallContext,
    deed: Deed,
    act: (users: UserApi) => Promise<T>,
  ): Promise<T> => audit.during(call, deed, () => act(usersFor(call.caller)));
  return {
    addUser: (user, call) =>
      change(call, aboutUser('user-add', user), async (users) => ({
        secret: await users.add(user),
      })),
    listUsers: async ({ withRemoved }, { caller }) => ({
      users: await usersFor(caller).list(),
      removedNames: withRemoved ? await usersFor(caller).listRemoved() : [],
    }),
    updateUser: (changes, call) =>
      change(call, aboutUser('user-change', changes), (users) => users.update(changes)),
    rotateUser: ({ name }, call) =>
      change(call, aboutUser('user-rotate', { name }), async (users) => ({
        secret: await users.rotate(name),
      })),
    async removeUser({ name }, call) {
      const killedIds = await change(call, aboutUser('user-remove', { name }), (users) =>
        users.remove(name),
      );
      for (const target of killedIds)
        audit.done(call, { action: 'kill', target, detail: `with the removal of ${name}` });
      return { killedIds };
    },
  };
}

function aboutUser(action: string, { name, account, gateway }: UpdateUserRequest): Deed {
  const given = Object.entries({ account, gateway }).filter(([, value]) => value !== undefined);
  const detail = given.map(([field, value]) => `${field}=${JSON.stringify(value)}`).join(' ');
  return { action, target: name, detail };
}
