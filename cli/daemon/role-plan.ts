import type { Settings } from '../../common/config/settings.js';
import type { Daemon } from '../../common/daemon.js';
import type { Logger } from '../../common/log.js';
import type { Address } from '../../common/net/address.js';
import type { Role } from '../../common/net/address-problems.js';
import type { Hosts } from '../../common/net/hosts.js';
import type { Security } from '../../common/security/security.js';

export interface DaemonContext {
  settings: Settings;
  security: Security;
  log: Logger;
  hosts: Hosts;
}

type Warnings = (string | undefined)[];

export interface RolePlan {
  role: Role;
  settings: Settings;
  given: { host?: string; bindAddress?: string };
  masters?: Address[];
  /** What the daemon must keep through a restart to find its running work again, by label. */
  anchors?(hosts: Hosts): Record<string, string>;
  warnings?(): Warnings | Promise<Warnings>;
  start(context: DaemonContext): Promise<Daemon>;
}
