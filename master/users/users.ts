import { UserError } from '../../common/errors.js';
import type { Logger } from '../../common/log.js';
import { deriveUserSecret, isSameKey, type UserKey } from '../../common/security/user-secret.js';
import type {
  AddUserRequest,
  UpdateUserRequest,
  UserInfo,
} from '../../proto/gen/hearth/v1/user.js';
import type { Replies, Request } from '../core/events.js';
import type { MasterCore } from '../core/master-core.js';
import type { Leadership } from '../leadership.js';
import { lapsedSecret, removedUser } from './ownership.js';
import type { Roster, UserRegistry } from './registry.js';
import type { UserApi } from './user-api.js';
import { keyOfWork, type Owned } from './work-keys.js';

export interface UsersOptions {
  leadership: Leadership;
  /** Throws unless this master leads. */
  leader(): Promise<void>;
  request<R extends Request>(request: R): Promise<Replies[R['kind']]>;
  durable: boolean;
  /** The cluster's. */
  secret?: string;
  log: Logger;
}

/** Ties the registry of users to the work that runs. */
export class Users implements UserApi {
  private readonly leadership: Leadership;
  /** The keys that only work holds. It may still list some whose work has ended. */
  private ofWork: { core: MasterCore; inForce: readonly UserKey[]; keys: UserKey[] } | undefined;

  constructor(private readonly options: UsersOptions) {
    this.leadership = options.leadership;
    // An earlier leader may have died between a removal and its kills.
    this.leadership.onChange(() => {
      if (this.leadership.role.kind !== 'leading') return;
      this.killWorkOfRemoved().catch((error: Error) =>
        options.log.warn(`could not kill a removed user's work yet: ${error.message}`),
      );
    });
  }

  async add(request: AddUserRequest): Promise<string> {
    const user = await (await this.registry()).add(request);
    await this.options.request({ kind: 'save' });
    return this.secretOf(user);
  }

  async list(): Promise<UserInfo[]> {
    return (await this.registry()).all().sort((a, b) => (a.name < b.name ? -1 : 1));
  }

  async listRemoved(): Promise<string[]> {
    return (await this.registry()).removedNames();
  }

  async update(changes: UpdateUserRequest): Promise<UserInfo> {
    return (await this.registry()).update(changes);
  }

  async rotate(name: string): Promise<string> {
    return this.secretOf(await (await this.registry()).rotate(name));
  }

  async remove(name: string): Promise<string[]> {
    await (await this.registry()).remove(name);
    const killed = await this.killWorkOfRemoved();
    await this.options.request({ kind: 'save' });
    return killed;
  }

  async lapseOf(key: UserKey): Promise<UserError | undefined> {
    const users = await this.loaded();
    if (users?.isInForce(key)) return undefined;
    if (users) return users.isRemoved(key.user) ? removedUser(key.user) : lapsedSecret(key.user);
    return this.options.leader().then(
      () => this.lapseOf(key),
      (error: UserError) => error,
    );
  }

  roster(): Promise<Roster | undefined> {
    return this.loaded();
  }

  async keys(): Promise<(readonly UserKey[])[] | undefined> {
    const users = await this.loaded();
    const { core } = this.leadership;
    if (!users || !core) return users && [[], users.keys()];
    const inForce = users.keys();
    if (this.ofWork?.core !== core || this.ofWork.inForce !== inForce) {
      const held = core.activeWork().flatMap(({ description }) => keyOfWork(description) ?? []);
      this.ofWork = { core, inForce, keys: held.filter((key) => !users.isInForce(key)) };
    }
    return [this.ofWork.keys, inForce];
  }

  /** Call as a driver is submitted, since it may have been given a secret of its own. */
  noteWork(work: Owned): void {
    const key = keyOfWork(work);
    if (key && !this.leadership.users?.isInForce(key)) this.ofWork = undefined;
  }

  isInUse(key: UserKey): boolean {
    const { users, core } = this.leadership;
    if (users?.isInForce(key)) return true;
    const work = core?.activeWork() ?? [];
    return work.some(({ description }) => isSameKey(key, keyOfWork(description)));
  }

  private async loaded(): Promise<UserRegistry | undefined> {
    while (this.leadership.role.kind === 'loading') await this.leadership.role.done;
    return this.leadership.users;
  }

  private async registry(): Promise<UserRegistry> {
    if (this.options.secret === undefined)
      throw new UserError(
        "Users' secrets are derived from the cluster's, and this master has none. Set spark.authenticate=true and a secret on every daemon.",
      );
    if (!this.options.durable)
      throw new UserError(
        'Users are kept in the recovery store, and this master has none. Set spark.deploy.recoveryMode=FILESYSTEM and spark.deploy.recoveryDirectory on it.',
      );
    await this.options.leader();
    return this.leadership.users!;
  }

  private secretOf({ name, generation }: UserInfo): string {
    return deriveUserSecret(this.options.secret!, { user: name, generation });
  }

  private async killWorkOfRemoved(): Promise<string[]> {
    const { users, core } = this.leadership;
    if (!users || !core) return [];
    const ids = core.activeWork().flatMap(({ id, description: { user, owner } }) => {
      return owner && (users.isRemoved(user) || users.isRemoved(owner.gateway ?? '')) ? id : [];
    });
    await Promise.all(ids.map((id) => this.options.request({ kind: 'kill', id })));
    return ids;
  }
}
