// The data of the pages about one application or driver, and of the list of event logs.
import { UserError } from '../../../common/errors.js';
import type { Request } from '../../../common/http/route.js';
import type { Caller } from '../../../common/security/security.js';
import type { ApplicationInfo, DriverInfo } from '../../../proto/gen/hearth/v1/cluster.js';
import { HistoryQuery } from '../../../proto/gen/hearth/v1/history.js';
import type { GatewayContext } from '../../gateways/gateway-context.js';
import type { MasterApi } from '../../master-api.js';
import { ownerSeenBy } from '../../users/ownership.js';
import { listRows } from '../listing.js';
import type { ApplicationData, DriverData, EventLogList, EventLogs } from '../page-data.js';
import { listEventLogs, readEventLog } from './event-logs.js';
import { APPLICATION_RULES } from './work-lists.js';

const MAX_APPLICATIONS_OF_DRIVER = 50;
/** Each costs a search of the history. */
const MAX_FILED_APPLICATIONS = 5;
const MAX_PROBLEMS = 10;

export async function applicationData(
  { master, settings, security }: GatewayContext,
  { query, caller }: Request,
): Promise<ApplicationData> {
  const id = query.get('appId') ?? '';
  // The name in an event log is only a claim.
  const checkAccess = ({ user }: ApplicationInfo): void =>
    security.authorize(caller, 'view', ownerSeenBy({ user }, caller));
  const known = query.has('history') ? undefined : await master.lookUp(id, caller);
  const logged = known ? undefined : await readEventLog(settings, id, checkAccess);
  if (logged) return { ...logged, fromEventLog: true };
  security.authorize(caller, 'view', known?.owner);
  if (known?.application) return { ...known.application, fromEventLog: false };
  await master.loaded();
  throw unknownWork(master, `application "${id}"`, 'spark.deploy.retainedApplications');
}

export async function driverData(
  { master, security }: GatewayContext,
  { query, caller }: Request,
  applications: ApplicationInfo[],
): Promise<DriverData> {
  const id = query.get('driverId') ?? '';
  const known = await master.lookUp(id, caller);
  security.authorize(caller, 'view', known?.owner);
  if (!known?.driver) {
    await master.loaded();
    throw unknownWork(master, `driver "${id}"`, 'spark.deploy.retainedDrivers');
  }
  const own = applications.filter(({ driverId }) => driverId === id);
  const latest = own.slice(-MAX_APPLICATIONS_OF_DRIVER).reverse();
  const isForgotten = own.length === 0 && known.driver.endedAtMs > 0;
  return {
    driver: known.driver,
    applications: isForgotten ? await filedApplications(master, known.driver, caller) : latest,
  };
}

/** The latest first. A failing history must not hide the driver, and its own page says why it fails. */
async function filedApplications(
  master: MasterApi,
  { id: driverId, submittedAtMs: sinceMs }: DriverInfo,
  caller: Caller,
): Promise<ApplicationInfo[]> {
  const filter = { driverId, sinceMs };
  const query = HistoryQuery.create({ filter, limit: MAX_FILED_APPLICATIONS });
  const page = await master.history?.query(query, caller).catch(() => undefined);
  const found = await Promise.all(
    (page?.entries ?? []).map(({ id }) => master.lookUp(id, caller).catch(() => undefined)),
  );
  return found.flatMap((work) => work?.application?.info ?? []);
}

function unknownWork({ history }: MasterApi, what: string, limit: string): UserError {
  const kept = history
    ? 'Its history keeps ended work within spark.hearth.history.maxAge and maxSize.'
    : `It keeps the last ${limit} finished ones, and more with spark.hearth.history.dir.`;
  return new UserError(`This master knows no ${what}. ${kept}`, 'not-found');
}

export async function visibleEventLogs(
  { settings, security }: GatewayContext,
  { caller }: Request,
): Promise<EventLogs> {
  const { folder, applications, problems } = await listEventLogs(settings);
  return {
    folder,
    // They name applications, whose owners are not known.
    problems: security.mayRead(caller, undefined) ? problems?.slice(0, MAX_PROBLEMS) : undefined,
    applications: applications.filter(({ user }) =>
      security.mayRead(caller, ownerSeenBy({ user }, caller)),
    ),
  };
}

export async function eventLogList(
  context: GatewayContext,
  request: Request,
): Promise<EventLogList> {
  const { applications, ...rest } = await visibleEventLogs(context, request);
  return { ...rest, ...listRows(applications, APPLICATION_RULES, request.query) };
}
