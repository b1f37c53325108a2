import type { Settings } from '../../common/config/settings.js';
import type { ChildSpec } from '../../proto/gen/hearth/v1/child.js';
import { AccountRefusal } from '../launch/launch-error.js';
import { type Account, findAccount } from './account.js';

export const DEFAULT_ACCOUNT = 'spark.hearth.worker.defaultAccount';

/** What no account may be able to do. The kernel is asked at each launch, as groups and ACLs count. */
export interface OffLimits {
  secretFiles: string[];
  /** Whoever could rename an entry of one of these could send the worker elsewhere. */
  folders: string[];
}

/** Says which host account a child runs under. */
export class Accounts {
  constructor(
    private readonly settings: Settings,
    private readonly host: string,
    readonly offLimits: OffLimits,
  ) {}

  /** A refusal is charged to the work and never to this worker. */
  async accountFor({ user, owner }: Pick<ChildSpec, 'user' | 'owner'>): Promise<Account> {
    if (!owner) return this.defaultAccount();
    if (owner.secretGeneration === undefined && this.settings.get('spark.authenticate'))
      throw new AccountRefusal(
        `The worker ${this.host} keeps the cluster's secret from users' accounts, and the work of ${user} has no other, as the cluster had no users when it was submitted. Have an admin run hearth user add ${user}, and submit it again.`,
      );
    const name = owner.account ?? user;
    const account = await findAccount(name);
    const remedy = `or map the user to another with hearth user set ${user} --account NAME`;
    if (!account)
      throw new AccountRefusal(
        `The worker ${this.host} has no account "${name}" for the work of ${user}. Make that account there, ${remedy}.`,
      );
    const shared = this.settings.get(DEFAULT_ACCOUNT);
    // It could read the secret in the memory or variables of any process of the same account.
    if (owner.secretGeneration && shared && (await findAccount(shared))?.uid === account.uid)
      throw new AccountRefusal(
        `The account "${name}" is ${DEFAULT_ACCOUNT} on the worker ${this.host}, whose work holds the cluster's secret. Change that setting, ${remedy}.`,
      );
    return this.unprivileged(account);
  }

  async defaultAccount(): Promise<Account> {
    const name = this.settings.get(DEFAULT_ACCOUNT);
    if (!name)
      throw new AccountRefusal(
        `The worker ${this.host} runs work only under the account of a proven user, and this work has none. Submit it with a secret from hearth user add, or name an account for such work in the worker's ${DEFAULT_ACCOUNT}.`,
      );
    const account = await findAccount(name);
    if (account) return this.unprivileged(account);
    throw new AccountRefusal(
      `${DEFAULT_ACCOUNT} is "${name}", but the worker ${this.host} has no such account. Make it, or name another.`,
    );
  }

  private unprivileged(account: Account): Account {
    const { name, uid, gid, groups } = account;
    const fault =
      (uid === 0 && 'it is root') ||
      (uid === process.geteuid!() && "it is the worker's own") ||
      ([gid, ...groups].includes(0) && "it is in root's group");
    if (!fault) return account;
    throw new AccountRefusal(
      `The worker ${this.host} runs no work under the account "${name}", as ${fault}. Use another account.`,
    );
  }
}
