import type { Settings } from '../../common/config/settings.js';
import type { Logger } from '../../common/log.js';
import type { Address } from '../../common/net/address.js';
import type { Hosts } from '../../common/net/hosts.js';
import type { Security } from '../../common/security/security.js';
import type { ChildSpec } from '../../proto/gen/hearth/v1/child.js';
import type { Scratch } from '../disk/scratch.js';
import type { ClassArchives } from '../jvm/class-archives.js';
import type { Installations } from '../jvm/installations.js';

/** What launchers know of their worker. */
export interface LaunchContext {
  settings: Settings;
  security: Security;
  log: Logger;
  hosts: Hosts;
  workerId: string;
  webUiUrl: string;
  /** Every master that the worker knows, as one URL. */
  masterUrl(): string;
  leaderAddress(): Address | undefined;
  /** See WorkerAccepted.proxyUrl. */
  masterProxyUrl?(): string | undefined;
  scratch: Pick<Scratch, 'create' | 'foldersOf' | 'settle'>;
  installations: Installations;
  classArchives?: ClassArchives;
}

export interface LaunchSite {
  spec: ChildSpec;
  /** The child's working directory. */
  folder: string;
  /** Mode 700, and removed once a master knows of the end: the place for files that hold secrets. */
  privateFolder: string;
}

export interface LaunchPlan {
  command: string[];
  /** On top of what every child inherits. */
  environment: Record<string, string>;
}
