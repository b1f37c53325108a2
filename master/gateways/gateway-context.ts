import type { Settings } from '../../common/config/settings.js';
import type { Logger } from '../../common/log.js';
import type { Hosts } from '../../common/net/hosts.js';
import type { Security } from '../../common/security/security.js';
import type { OnTurnedAway } from '../../common/security/turned-away.js';
import type { Audit } from '../audit/audit.js';
import type { MasterApi } from '../master-api.js';

/** What each of the master's gateways is built from. */
export interface GatewayContext {
  master: MasterApi;
  hosts: Hosts;
  settings: Settings;
  security: Security;
  log: Logger;
  audit: Audit;
  /** For the servers that a gateway starts: it writes to the audit. */
  onTurnedAway: OnTurnedAway;
}
