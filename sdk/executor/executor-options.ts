import type { Settings } from '../../common/config/settings.js';
import type { Logger } from '../../common/log.js';
import type { ServiceClient } from '../../common/rpc/client.js';
import type { DriverServiceDefinition } from '../../proto/gen/hearth/v1/executor.js';
import type { ResourceAddresses } from '../../proto/gen/hearth/v1/resources.js';

export interface ExecutorOptions {
  /** A gRPC client, or under local[N] an object in the same process. */
  driver: ServiceClient<typeof DriverServiceDefinition>;
  /** As `hostSilenceMs`. Where it is unknown, a silent driver counts as a silent host. */
  driverHostSilenceMs?(): number | undefined;
  applicationId: string;
  executorId: string;
  host: string;
  cores: number;
  memoryMib: number;
  resources: ResourceAddresses[];
  /** Gets the bundle and shared files. The caller makes and removes it, like `localDirs`. */
  workDir: string;
  localDirs: string[];
  /** The only executor, inside the driver: it opens no port and uses no shuffle service. */
  local: boolean;
  settings: Settings;
  log: Logger;
}
