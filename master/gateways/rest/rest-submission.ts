import { requestedResources } from '../../../common/config/requested-resources.js';
import { Settings } from '../../../common/config/settings.js';
import { UserError } from '../../../common/errors.js';
import { parseMasterUrl } from '../../../common/net/address.js';
import type { DriverDescription } from '../../../proto/gen/hearth/v1/cluster.js';
import type { SparkRequirement } from '../../../proto/gen/hearth/v1/resources.js';
import type { GatewayContext } from '../gateway-context.js';
import { describeDriver } from '../spark-submission.js';
import type { CreateRequest } from './create-request.js';
import { withMasterVariables } from './master-variables.js';
import { submittedApplication } from './nested-submit.js';

const MIB = 1024 * 1024;
const ALLOWED = 'spark.master.rest.allowedAppResourcePatterns';

export function describeRestSubmission(
  request: CreateRequest,
  user: string | undefined,
  restPort: number | undefined,
  context: GatewayContext,
): DriverDescription {
  const application = submittedApplication(request, (values) =>
    withMasterVariables(values, context),
  );
  const { applicationFile, properties, onWorker } = application;
  checkApplicationFile(applicationFile, context);
  if (onWorker?.companionFile && !isAllowed(onWorker.companionFile, context)) {
    // Many nested requests name a file there only because the field is required.
    context.log.warn(
      `a nested submission's "appResource" is not fetched, as ${ALLOWED} rules it out`,
    );
    onWorker.companionFile = '';
  }
  if (properties['spark.master'] && restPort)
    properties['spark.master'] = withRpcPort(properties['spark.master'], restPort, context);
  for (const key of ['spark.driver.memory', 'spark.executor.memory']) {
    // Spark's REST server takes a bare number for bytes. One this large can mean nothing else.
    if (Number(properties[key]) >= 16 * MIB) properties[key] += 'b';
  }

  const settings = Settings.of(properties, 'sparkProperties');
  // Read only so that a bad value is refused now, as Spark refuses it.
  settings.get('spark.cores.max');
  return describeDriver({
    ...application,
    environment: withMasterVariables(request.environmentVariables, context),
    resources: requestedResources(settings, 'driver'),
    supervise: settings.get('spark.driver.supervise'),
    user,
    spark: sparkOfClient(request.clientSparkVersion, context),
  });
}

function checkApplicationFile(file: string, context: GatewayContext): void {
  if (file === '') throw new UserError('"appResource" must name a jar or a Python file.');
  if (!isAllowed(file, context))
    throw new UserError(
      `The application file is not among those that ${ALLOWED} allows.`,
      'denied',
    );
}

function isAllowed(file: string, { settings }: GatewayContext): boolean {
  const allowed = settings.get(ALLOWED);
  if (allowed.length === 0) return true;
  // A path that climbs would match a folder's pattern and lie outside that folder.
  const climbs = /(^|\/)(\.|%2e){2}(\/|%2f|$)/i.test(file.replaceAll(/%2f/gi, '/'));
  return !climbs && allowed.some((pattern) => pattern.test(file));
}

function withRpcPort(url: string, restPort: number, { master }: GatewayContext): string {
  const { port } = parseMasterUrl(master.info().url)[0]!;
  return url.replace(new RegExp(`:${restPort}(?=,|$)`, 'g'), `:${port}`);
}

/** Scripts put any version there, so it only chooses among the Sparks that the cluster has. */
function sparkOfClient(clientVersion: string, { master }: GatewayContext): SparkRequirement {
  const installed = master.installations().map((spark) => spark.version);
  const line = (version: string): string => version.split('.', 2).join('.');
  const version =
    installed.find((each) => each === clientVersion) ??
    installed.map(line).find((each) => each === line(clientVersion));
  return { fingerprint: '', version: version ?? '' };
}
