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

type Right = (typeof LEVELS)[number]['access'];
type Listed = Right | 'overview' | 'submit';

/** Decides what a user may do, whom a token or a user's secret names. */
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

  authorize(caller: Caller, access: Access, owner?: string): void {
    const refusal = this.refusal(caller, access, owner);
    if (refusal === undefined) return;
    throw caller.lapsed ?? new UserError(refusal, 'denied');
  }

  allows(caller: Caller, access: Access, owner?: string): boolean {
    return this.refusal(caller, access, owner) === undefined;
  }

  private refusal(caller: Caller, access: Access, owner: string | undefined): string | undefined {
    if (access === 'public' || access === 'proven' || caller.holdsSecret) return undefined;
    if (caller.lapsed) return caller.lapsed.message;
    if (access === 'own') return undefined;
    const hasOwnSecret = caller.generation !== undefined;
    if (access === 'daemon')
      return `Only a process that holds the cluster's secret may make this call; ${hasOwnSecret ? "a user's secret" : 'a token'} is not enough.`;
    if (access !== 'admin' && owner !== undefined && owner === caller.user) return undefined;
    return hasOwnSecret ? this.secretsRefusal(caller, access) : this.tokensRefusal(caller, access);
  }

  /** All of a user's executors hold that user's secret, so no list lets it change what is not theirs. */
  private secretsRefusal(caller: Caller, access: Listed): string | undefined {
    const { user } = caller;
    if (access === 'overview' || access === 'submit') return undefined;
    if (access !== 'view')
      return `The secret of ${user} acts only on that user's own work. This needs the cluster's secret, or a token with ${access} rights (in HEARTH_TOKEN, for a command).`;
    if (this.settings.get('spark.acls.enable') && this.lists(caller, access)) return undefined;
    return `The secret of ${user} shows only that user's own work. An operator grants more in spark.ui.view.acls, with spark.acls.enable=true.`;
  }

  private tokensRefusal(caller: Caller, access: Listed): string | undefined {
    const hasLists = this.settings.get('spark.acls.enable');
    const isGiven = caller.isUser
      ? access === 'overview' || access === 'submit'
      : !hasLists || caller.user === ownUser();
    if (isGiven) return undefined;
    const right = access === 'overview' ? 'view' : access === 'submit' ? 'modify' : access;
    if (hasLists && this.lists(caller, right)) return undefined;
    const { users, groups } = LEVELS.find((level) => level.access === right)!;
    return `${caller.user} lacks ${right} rights. An operator grants them in ${users} or ${groups}${hasLists ? '' : ', with spark.acls.enable=true'}.`;
  }

  private lists({ user, groups = [] }: Caller, right: Right): boolean {
    const names = (acl: string[], wanted: readonly (string | undefined)[]): boolean =>
      acl.some((name) => name === '*' || wanted.includes(name));
    return LEVELS.slice(LEVELS.findIndex((level) => level.access === right)).some(
      (level) =>
        names(this.settings.get(level.users), [user]) ||
        names(this.settings.get(level.groups), groups),
    );
  }
}

/** The name of the account that this process runs under. */
export function ownUser(): string | null {
  try {
    return userInfo().username;
  } catch {
    // A container's user may have no name.
    return null;
  }
}
