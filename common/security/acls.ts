import { userInfo } from 'node:os';
import type { Settings } from '../config/settings.js';
import { UserError } from '../errors.js';
import { HostGroups } from './host-groups.js';
import type { Access, Caller } from './caller.js';

/** Each level includes those before it. */
const LEVELS = [
  { access: 'view', users: 'spark.ui.view.acls', groups: 'spark.ui.view.acls.groups' },
  { access: 'modify', users: 'spark.modify.acls', groups: 'spark.modify.acls.groups' },
  { access: 'admin', users: 'spark.admin.acls', groups: 'spark.admin.acls.groups' },
] as const;

/** Decides what the user named in a token may do. */
export class Acls {
  private readonly hostGroups = new HostGroups();

  constructor(private readonly settings: Settings) {}

  /** Adds the groups that this host knows the user by, if any list names a group. */
  async withHostGroups(caller: Caller): Promise<Caller> {
    const { user, groups = [] } = caller;
    if (user === undefined || !LEVELS.some((level) => this.settings.get(level.groups).length > 0))
      return caller;
    // If the host cannot be asked, the user still has the rights of its name and its token.
    const known = await this.hostGroups.of(user).catch(() => []);
    return { ...caller, groups: [...groups, ...known] };
  }

  authorize({ user, groups = [], holdsSecret }: Caller, access: Access, owner?: string): void {
    if (access === 'public' || holdsSecret) return;
    if (access === 'daemon')
      throw new UserError(
        "Only a process that holds the cluster's secret may make this call; a token is not enough.",
        'denied',
      );
    if (!this.settings.get('spark.acls.enable') || user === ownUser()) return;
    if (access !== 'admin' && owner !== undefined && owner === user) return;

    const sufficient = LEVELS.slice(LEVELS.findIndex((level) => level.access === access));
    const names = (acl: string[], wanted: readonly (string | undefined)[]): boolean =>
      acl.some((name) => name === '*' || wanted.includes(name));
    if (
      sufficient.some(
        (level) =>
          names(this.settings.get(level.users), [user]) ||
          names(this.settings.get(level.groups), groups),
      )
    )
      return;
    throw new UserError(
      `${user} lacks ${access} rights. An operator grants them in ${sufficient[0]!.users} or ${sufficient[0]!.groups}.`,
      'denied',
    );
  }
}

function ownUser(): string | null {
  try {
    return userInfo().username;
  } catch {
    // A container's user may have no name.
    return null;
  }
}
