import type { Settings } from '../../../common/config/settings.js';
import type { UserError } from '../../../common/errors.js';
import type { Logger } from '../../../common/log.js';
import type { Driver } from '../scheduling/driver.js';
import type { Ending } from '../ending/ending.js';
import type { ExecutorGateway } from '../scheduling/executor-gateway.js';
import type { Terminal } from '../reporting/terminal.js';

/** Where executors come from: a cluster, or this process. */
export interface Backend {
  readonly applicationId: string;
  /** The cores that the application has or expects. */
  totalCores(): number;
  stop(ending: Ending): Promise<void>;
}

export interface BackendOptions {
  driver: Driver;
  gateway: ExecutorGateway;
  settings: Settings;
  log: Logger;
  terminal: Terminal;
  scratchFolder: string;
  /** Ends the application, for a cause outside the job. */
  end(state: 'FAILED' | 'KILLED', error: UserError): void;
}
