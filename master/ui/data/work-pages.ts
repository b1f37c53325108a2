// The data of the pages about one application or driver, and of the list of event logs.
import { UserError } from '../../../common/errors.js';
import type { Request } from '../../../common/http/route.js';
import type { ApplicationInfo } from '../../../proto/gen/hearth/v1/cluster.js';
import type { GatewayContext } from '../../gateways/gateway-context.js';
import { ownerSeenBy } from '../../users/ownership.js';
import { listRows } from '../listing.js';
import type { ApplicationData, DriverData, EventLogList, EventLogs } from '../page-data.js';
import { listEventLogs, readEventLog } from './event-logs.js';
import { APPLICATION_RULES } from './work-lists.js';

const MAX_APPLICATIONS_OF_DRIVER = 50;

export async function applicationData(
  { master, settings, security }: GatewayContext,
  { query, caller }: Request,
): Promise<ApplicationData> {
  const id = query.get('appId') ?? '';
  // The name in an event log is only a claim.
  const checkAccess = ({ user }: ApplicationInfo): void =>
    security.authorize(caller, 'view', ownerSeenBy({ user }, caller));
  const known = query.has('history') ? undefined : master.application(id);
  const detail = known ?? (await readEventLog(settings, id, checkAccess));
  if (known || !detail) security.authorize(caller, 'view', master.ownerOf(id, caller));
  if (!detail)
    throw new UserError(
      `This master knows no application "${id}". It keeps the last spark.deploy.retainedApplications finished ones.`,
      'not-found',
    );
  return { ...detail, fromEventLog: !known };
}

export async function driverData(
  { master, security }: GatewayContext,
  { query, caller }: Request,
  applications: ApplicationInfo[],
): Promise<DriverData> {
  await master.loaded();
  const id = query.get('driverId') ?? '';
  const driver = master.driver(id);
  security.authorize(caller, 'view', master.ownerOf(id, caller));
  if (!driver)
    throw new UserError(
      `This master knows no driver "${id}". It keeps the last spark.deploy.retainedDrivers finished ones.`,
      'not-found',
    );
  const own = applications.filter(({ driverId }) => driverId === id);
  return { driver, applications: own.slice(-MAX_APPLICATIONS_OF_DRIVER).reverse() };
}

export async function visibleEventLogs(
  { settings, security }: GatewayContext,
  { caller }: Request,
): Promise<EventLogs> {
  const { folder, applications } = await listEventLogs(settings);
  return {
    folder,
    applications: applications.filter(({ user }) =>
      security.mayRead(caller, ownerSeenBy({ user }, caller)),
    ),
  };
}

export async function eventLogList(
  context: GatewayContext,
  request: Request,
): Promise<EventLogList> {
  const { folder, applications } = await visibleEventLogs(context, request);
  return { folder, ...listRows(applications, APPLICATION_RULES, request.query) };
}
