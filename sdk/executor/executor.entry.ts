// The executor process that a worker starts for a Hearth application.
import { readFileSync } from 'node:fs';
import { delimiter } from 'node:path';
import { parseArgs } from 'node:util';
import { loadSettings } from '../../common/config/load.js';
import { localRoots } from '../../common/config/local-dirs.js';
import { messageOf, UserError } from '../../common/errors.js';
import { createLogger } from '../../common/log.js';
import { parseAddress } from '../../common/net/address.js';
import { RpcConnection } from '../../common/rpc/client.js';
import { loadSecurity } from '../../common/security/security.js';
import { DriverServiceDefinition } from '../../proto/gen/hearth/v1/executor.js';
import type { ResourceAddresses } from '../../proto/gen/hearth/v1/resources.js';
import { runExecutor } from './executor.js';

const FLAGS = [
  'driver-address',
  'app-id',
  'executor-id',
  'hostname',
  'cores',
  'memory-mib',
  'properties-file',
  'resources-file',
] as const;

async function main(): Promise<void> {
  const options = Object.fromEntries(FLAGS.map((name) => [name, { type: 'string' } as const]));
  const { values } = parseArgs({ options });
  const flag = (name: (typeof FLAGS)[number]): string => {
    const value = values[name];
    if (value === undefined) throw new UserError(`An executor needs --${name}.`);
    return value;
  };
  const address = parseAddress(flag('driver-address'));
  if (!address) throw new UserError('--driver-address takes HOST:PORT.');
  const settings = loadSettings({ owner: 'sdk', propertiesFile: flag('properties-file') });
  const [applicationId, executorId] = [flag('app-id'), flag('executor-id')];
  const log = createLogger('executor', settings);
  log.info({ applicationId, executorId, driver: flag('driver-address') }, 'starting');
  const connection = new RpcConnection(address, loadSecurity(settings), applicationId);
  await runExecutor({
    driver: connection.service(DriverServiceDefinition),
    driverHostSilenceMs: () => connection.hostSilenceMs(),
    applicationId,
    executorId,
    host: flag('hostname'),
    cores: Number(flag('cores')),
    memoryMib: Number(flag('memory-mib')),
    resources: readResources(values['resources-file']),
    workDir: process.cwd(),
    localDirs: process.env.SPARK_EXECUTOR_DIRS?.split(delimiter) ?? localRoots(settings),
    local: false,
    settings,
    log,
  });
  log.info('the driver has let this executor go');
}

/** The file is in Spark's format. */
function readResources(path: string | undefined): ResourceAddresses[] {
  if (path === undefined) return [];
  const allocations = JSON.parse(readFileSync(path, 'utf8')) as {
    id: { resourceName: string };
    addresses: string[];
  }[];
  return allocations.map(({ id, addresses }) => ({ name: id.resourceName, addresses }));
}

try {
  await main();
  process.exit(0);
} catch (error) {
  console.error(error instanceof UserError ? `Executor failed: ${messageOf(error)}` : error);
  process.exit(1);
}
