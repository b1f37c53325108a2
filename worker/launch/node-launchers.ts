import { join } from 'node:path';
import { UserError } from '../../common/errors.js';
import { entryPath } from '../../common/package.js';
import type { HearthDriver, HearthExecutor } from '../../proto/gen/hearth/v1/launch.js';
import { Resources } from '../../proto/gen/hearth/v1/resources.js';
import { namesTlsKey } from './credentials.js';
import {
  driverProperties,
  securityProperties,
  writePropertiesFile,
  writeResourcesFile,
} from './handover.js';
import type { PlanContext, LaunchPlan, LaunchSite } from './launch-context.js';

export function planHearthExecutor(
  { driverAddress, properties }: HearthExecutor,
  site: LaunchSite,
  { settings, hosts }: PlanContext,
): LaunchPlan {
  const { ownerId, executorId } = site.spec.id!;
  const { cores, memoryMib } = site.spec.resources ?? Resources.create();
  const options = {
    '--driver-address': driverAddress,
    '--app-id': ownerId,
    '--executor-id': executorId,
    '--hostname': hosts.advertised,
    '--cores': cores,
    '--memory-mib': memoryMib,
    '--properties-file': writePropertiesFile(site, {
      ...(hosts.bind !== hosts.advertised && { 'spark.executor.bindAddress': hosts.bind }),
      ...properties,
      ...securityProperties(settings),
    }),
    '--resources-file': writeResourcesFile(site),
  };
  const words = Object.entries(options).flatMap(([flag, value]) =>
    value === undefined ? [] : [flag, String(value)],
  );
  return { command: [process.execPath, entryPath('executor'), ...words], environment: {} };
}

export function planHearthDriver(
  driver: HearthDriver,
  site: LaunchSite,
  context: PlanContext,
): LaunchPlan {
  if (!site.spec.launch!.artifacts.some(({ name }) => name === driver.bundle))
    throw new UserError(`The job's bundle "${driver.bundle}" is not among the uploaded files.`);
  // The submitter's key files are on the submitter's host.
  const portable = Object.entries(driver.properties).filter(([key]) => !namesTlsKey(key));
  const propertiesFile = writePropertiesFile(site, {
    ...driverProperties(site, Object.fromEntries(portable), context),
    ...securityProperties(context.settings),
  });
  const words = ['--properties-file', propertiesFile, join(site.folder, driver.bundle)];
  const heap = `--max-old-space-size=${site.spec.resources?.memoryMib ?? 0}`;
  return {
    command: [process.execPath, heap, entryPath('driver'), ...words, ...driver.arguments],
    environment: {},
  };
}
