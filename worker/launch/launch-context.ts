import type { Settings } from '../../common/config/settings.js';
import type { Logger } from '../../common/log.js';
import type { Address } from '../../common/net/address.js';
import type { Hosts } from '../../common/net/hosts.js';
import type { Security } from '../../common/security/security.js';
import type { ChildSpec } from '../../proto/gen/hearth/v1/child.js';
import type { Account } from '../accounts/account.js';
import type { Accounts } from '../accounts/accounts.js';
import type { Scratch } from '../disk/scratch.js';
import type { ClassArchives } from '../jvm/class-archives.js';
import type { Installations } from '../jvm/installations.js';

/** What launchers know of their worker. With accounts, they run in a process of the user's. */
export interface PlanContext {
  settings: Settings;
  log: { warn(fields: object, message: string): void };
  hosts: Hosts;
  /** Every master that the worker knows, as one URL. */
  masterUrl(): string;
  installations: Installations;
  classArchives?: Pick<ClassArchives, 'speedUp'>;
}

export interface LaunchContext extends PlanContext {
  security: Security;
  log: Logger;
  workerId: string;
  webUiUrl: string;
  leaderAddress(): Address | undefined;
  /** See WorkerAccepted.proxyUrl. */
  masterProxyUrl?(): string | undefined;
  scratch: Pick<Scratch, 'create' | 'foldersOf' | 'settle'>;
  classArchives?: ClassArchives;
  /** Present with spark.hearth.worker.runAsUser. */
  accounts?: Accounts;
}

export interface LaunchSite {
  spec: ChildSpec;
  /** The child's working directory. */
  folder: string;
  /** Mode 700, and removed once a master knows of the end: the place for files that hold secrets. */
  privateFolder: string;
  /** The secret that the child authenticates with. `planLaunch` fills in this and the next. */
  secret?: string;
  /** For a user's child: the worker's settings that it must not be given. */
  withheldKeys?: string[];
  /** Absent if the child runs under the worker's own. */
  account?: Account;
  /** With an account and limits: the cgroups of the errands that prepare the launch. */
  errandCgroups?: string[];
}

export interface LaunchPlan {
  command: string[];
  /** On top of what every child inherits. */
  environment: Record<string, string>;
}
