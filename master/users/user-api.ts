import type { UserError } from '../../common/errors.js';
import type { UserKey } from '../../common/security/user-secret.js';
import type {
  AddUserRequest,
  UpdateUserRequest,
  UserInfo,
} from '../../proto/gen/hearth/v1/user.js';
import type { Roster } from './registry.js';

/** What a gateway can ask about users. */
export interface UserApi {
  /** Resolves with the user's secret. */
  add(user: AddUserRequest): Promise<string>;
  list(): Promise<UserInfo[]>;
  listRemoved(): Promise<string[]>;
  update(changes: UpdateUserRequest): Promise<UserInfo>;
  /** Resolves with the new secret. */
  rotate(name: string): Promise<string>;
  /** Resolves with the ids of the work that was killed. */
  remove(name: string): Promise<string[]>;

  /** Why this secret is not in force, if it is not. */
  lapseOf(key: UserKey): Promise<UserError | undefined>;
  /** Undefined on a master that has not loaded its users. */
  roster(): Promise<Roster | undefined>;
  /**
   * Every key that may complete a handshake, in lists that stay the same arrays until they change.
   * Undefined on a master that has not loaded its users.
   */
  keys(): Promise<(readonly UserKey[])[] | undefined>;
  /** Whether it is in force, or running work still depends on it. */
  isInUse(key: UserKey): boolean;
}
