import { UserError } from '../../common/errors.js';
import { newGeneration, type UserKey } from '../../common/security/user-secret.js';
import {
  type AddUserRequest,
  StoredUser,
  type UpdateUserRequest,
  type UserInfo,
} from '../../proto/gen/hearth/v1/user.js';
import type { Term } from '../store/recovery-backend.js';

export const USER_FORMAT_VERSION = 1;
const PREFIX = 'user/';
/** A wrong secret is tried against every user's. Removed users count too. */
const MAX_USERS = 50_000;
const NAME = /^\w[\w.@-]{0,63}$/;
const NAME_RULE = 'up to 64 letters, digits and _ . @ -, and begin with a letter, a digit or _';

/** Who the users are, by this master's store or by the leader's word. */
export type Roster = Pick<UserRegistry, 'get' | 'isRemoved' | 'keys'>;

/** The users of one term. Memory changes only after the store has. */
export class UserRegistry {
  private readonly changing = new Set<string>();
  private knownKeys: readonly UserKey[] | undefined;
  private present: number;

  private constructor(
    private readonly term: Term,
    private readonly records: Map<string, StoredUser>,
  ) {
    this.present = this.all().length;
  }

  static async open(term: Term): Promise<UserRegistry> {
    const stored = [...(await term.load(PREFIX))];
    return new UserRegistry(term, new Map(stored.map(([key, bytes]) => [key, decode(key, bytes)])));
  }

  get hasUsers(): boolean {
    return this.present > 0;
  }

  get(name: string): UserInfo | undefined {
    const record = this.recordOf(name);
    return record?.removed ? undefined : record?.user;
  }

  isRemoved(name: string): boolean {
    return this.recordOf(name)?.removed === true;
  }

  isInForce({ user, generation }: UserKey): boolean {
    return this.get(user)?.generation === generation;
  }

  all(): UserInfo[] {
    return [...this.records.values()].flatMap(({ user, removed }) => (removed ? [] : user!));
  }

  removedNames(): string[] {
    return [...this.records.values()].flatMap(({ user, removed }) => (removed ? user!.name : []));
  }

  /** The same array until a user changes. */
  keys(): readonly UserKey[] {
    return (this.knownKeys ??= keysOf(this.all()));
  }

  async add({ name, account, gateway }: AddUserRequest): Promise<UserInfo> {
    checkName("A user's name", name);
    checkAccount(account);
    const known = this.records.get(keyOf(name));
    if (known && !known.removed)
      throw new UserError(
        `There is already a user ${known.user!.name}. For a new secret, run \`hearth user rotate ${known.user!.name}\`.`,
      );
    if (!known && this.records.size + this.changing.size >= MAX_USERS)
      throw new UserError(`A cluster keeps at most ${MAX_USERS} users' names.`, 'too-large');
    return this.store({ name, account, gateway, ...newSecret() });
  }

  async update({ name, ...changes }: UpdateUserRequest): Promise<UserInfo> {
    const user = this.demand(name);
    const { account = user.account, gateway = user.gateway } = changes;
    checkAccount(account);
    return this.store({ ...user, account, gateway });
  }

  async rotate(name: string): Promise<UserInfo> {
    return this.store({ ...this.demand(name), ...newSecret() });
  }

  async remove(name: string): Promise<void> {
    await this.store(this.demand(name), true);
  }

  private recordOf(name: string): StoredUser | undefined {
    const record = this.records.get(keyOf(name));
    return record?.user!.name === name ? record : undefined;
  }

  private demand(name: string): UserInfo {
    checkName("A user's name", name);
    const user = this.get(name);
    if (user) return user;
    throw new UserError(`There is no user ${name}. \`hearth user list\` names them.`, 'not-found');
  }

  private async store(user: UserInfo, removed = false): Promise<UserInfo> {
    const key = keyOf(user.name);
    if (this.changing.has(key))
      throw new UserError(`Another change of ${user.name} is being stored. Try again.`);
    const record = { formatVersion: USER_FORMAT_VERSION, user, removed };
    this.changing.add(key);
    try {
      await this.term.write([{ key, value: StoredUser.encode(record).finish() }]);
    } finally {
      this.changing.delete(key);
    }
    this.present += Number(!removed) - Number(this.get(user.name) !== undefined);
    this.records.set(key, record);
    this.knownKeys = undefined;
    return user;
  }
}

export function keysOf(users: UserInfo[]): UserKey[] {
  return users.map(({ name, generation }) => ({ user: name, generation }));
}

/** Two names that differ only in case would be taken for each other, so they share a key. */
function keyOf(name: string): string {
  return PREFIX + name.toLowerCase();
}

function newSecret(): Pick<UserInfo, 'generation' | 'secretIssuedAtMs'> {
  return { generation: newGeneration(), secretIssuedAtMs: Date.now() };
}

function checkName(what: string, name: string): void {
  if (!NAME.test(name)) throw new UserError(`${what} must have ${NAME_RULE}.`);
}

function checkAccount(account: string): void {
  if (account === 'root')
    throw new UserError("A user's work never runs as root. Name another account.");
  if (account) checkName("An account's name", account);
}

function decode(key: string, bytes: Uint8Array): StoredUser {
  let record: StoredUser | undefined;
  try {
    record = StoredUser.decode(bytes);
  } catch {
    // Reported below.
  }
  if (record && record.formatVersion > USER_FORMAT_VERSION)
    throw new UserError(
      `The recovery record ${key} has format ${record.formatVersion}, and this release reads up to ${USER_FORMAT_VERSION}. Run the newer Hearth that wrote it.`,
    );
  if (record?.user?.generation && keyOf(record.user.name) === key) return record;
  throw new UserError(
    `The recovery record ${key} is damaged, and nothing was changed. Restore the store from a copy.`,
  );
}
