import { type ErrorKind, UserError } from '../../../common/errors.js';
import { stateName } from '../../../common/format.js';
import { jsonReply, type Reply, type Request, type Route } from '../../../common/http/route.js';
import { tokenOf } from '../../../common/http/sign-in.js';
import { hearthVersion } from '../../../common/package.js';
import type { Access } from '../../../common/security/security.js';
import { isAboutRights } from '../../../common/security/turned-away.js';
import { MasterState } from '../../../proto/gen/hearth/v1/cluster.js';
import { killAs, submitDriverAs } from '../../audit/deeds.js';
import type { GatewayContext } from '../gateway-context.js';
import { killDriver, refusalText, standbyRefusal } from '../spark-replies.js';
import { parseCreateRequest } from './create-request.js';
import { describeRestSubmission } from './rest-submission.js';

type Fields = Record<string, string | boolean | string[] | undefined>;

const PREFIX = '/v1/submissions';
const UNKNOWN_PROTOCOL_VERSION = 468;
/** Parsing blocks the master, and no submission that it accepts comes near this. */
const MAX_BODY_BYTES = 4 * 1024 * 1024;
const OPEN_STATUS = 'spark.hearth.rest.openStatus';
const ERROR_STATUSES: Partial<Record<ErrorKind, number>> = {
  unauthenticated: 401,
  denied: 403,
  'too-large': 413,
  unavailable: 503,
};

export function submissionRoutes(
  context: GatewayContext,
  restPort: () => number | undefined,
): Route[] {
  const { master, security, settings, audit } = context;
  const refusal = refusalFor(context);
  const statusIsOpen = settings.get(OPEN_STATUS) && !security.isOpen('http');

  /** Spark's clients expect status 200 from a master that cannot oblige. */
  const action = (
    [method, path, access]: [Route['method'], string, Access],
    name: string,
    act: (request: Request) => Fields | Promise<Fields>,
  ): Route => ({
    method,
    path: `${PREFIX}/${path}`,
    access,
    refusal,
    async handle(request) {
      const submissionId = request.params.id;
      try {
        await master.loaded();
        return reply(name, { submissionId, success: true, ...(await act(request)) }, context);
      } catch (error) {
        const message = refusalText(error, context);
        if (isAboutRights(error))
          audit.failed(request, { action: 'access', target: `${method} ${request.path}` }, error);
        if (!(error instanceof UserError)) return refusal(500, message, request.path);
        if (error.kind === 'unavailable')
          return reply(name, { submissionId, success: false, message }, context);
        return refusal(ERROR_STATUSES[error.kind] ?? 400, message, request.path);
      }
    },
  });

  return [
    action(['POST', 'create', 'submit'], 'CreateSubmissionResponse', (request) =>
      create(request, restPort(), context),
    ),
    // The owner may kill, whom the route's own check cannot know.
    action(['POST', 'kill/:id', 'overview'], 'KillSubmissionResponse', (request) => {
      const { params, caller } = request;
      try {
        security.authorize(caller, 'modify', master.ownerOf(params.id!, caller));
      } catch (error) {
        audit.failed(request, { action: 'kill', target: params.id }, error);
        throw error;
      }
      return killDriver(params.id!, request, context);
    }),
    action(
      ['GET', 'status/:id', statusIsOpen ? 'public' : 'overview'],
      'SubmissionStatusResponse',
      (request) => (statusIsOpen ? openStatus : status)(request, context),
    ),
    action(['POST', 'killall', 'admin'], 'KillAllSubmissionResponse', async (request) => {
      const active = master.status().drivers.filter((driver) => driver.endedAtMs === 0);
      await Promise.all(active.map((driver) => killAs(request, context, driver.id)));
      return { message: 'Kill request for all drivers submitted' };
    }),
    action(['POST', 'clear', 'admin'], 'ClearResponse', async (request) => {
      await audit.during(request, { action: 'clear' }, () => master.clearFinished());
      return { message: '' };
    }),
    {
      method: 'GET',
      path: `${PREFIX}/readyz`,
      access: 'overview',
      refusal,
      handle: ({ path }) =>
        master.info().state === MasterState.STANDBY
          ? refusal(503, standbyRefusal(master.info()), path)
          : reply('ReadyzResponse', { success: true, message: '' }, context),
    },
    fallback('/v1/*', context, ({ path }) =>
      refusal(
        400,
        `Use POST ${PREFIX}/create, POST kill/ID, GET status/ID, POST killall, POST clear or GET readyz.`,
        path,
      ),
    ),
    { ...unknownVersionRoute(context), path: '/:version/submissions/*' },
  ];
}

export function unknownVersionRoute(context: GatewayContext): Route {
  const fields = {
    message: `Unknown protocol version. Please submit requests through ${PREFIX}/...`,
    highestProtocolVersion: 'v1',
  };
  return fallback('/*', context, () =>
    reply('ErrorResponse', fields, context, UNKNOWN_PROTOCOL_VERSION),
  );
}

/** For a port on which REST is off, so that a client learns why. */
export function refusingRoutes(reason: string, context: GatewayContext): Route[] {
  return [fallback(`${PREFIX}/*`, context, ({ path }) => refusalFor(context)(403, reason, path))];
}

async function create(
  request: Request,
  restPort: number | undefined,
  context: GatewayContext,
): Promise<Fields> {
  const maxBytes = context.settings.get('spark.master.rest.maxRequestBodySize');
  let unknownFields: string[] = [];
  const submissionId = await submitDriverAs(request, context, async () => {
    const parsed = parseCreateRequest(await request.text(Math.min(maxBytes, MAX_BODY_BYTES)));
    unknownFields = parsed.unknownFields;
    // The master believes this name of a gateway, and of no other user.
    const claimed = parsed.environmentVariables.SPARK_USER ?? request.caller.user;
    const driver = describeRestSubmission(parsed, claimed, restPort, context);
    return context.master.submitDriver(driver, undefined, request.caller);
  });
  return {
    submissionId,
    message: `Driver successfully submitted as ${submissionId}`,
    unknownFields: unknownFields.length > 0 ? unknownFields : undefined,
  };
}

function status({ params, caller }: Request, { master, security }: GatewayContext): Fields {
  const driver = master.driver(params.id!);
  if (!driver) return { success: false };
  security.authorize(caller, 'view', master.ownerOf(driver.id, caller));
  return {
    driverState: stateName(driver.state),
    workerId: driver.workerId || undefined,
    workerHostPort: driver.workerAddress || undefined,
    message: driver.reason?.summary,
  };
}

/** Without a token there is the state alone, as the message can quote the driver's log. */
async function openStatus(request: Request, context: GatewayContext): Promise<Fields> {
  const token = tokenOf(request.raw);
  if (token !== undefined) {
    const caller = await context.security.authenticate(token, 'http');
    return status({ ...request, caller }, context);
  }
  const driver = context.master.driver(request.params.id!);
  return driver ? { driverState: stateName(driver.state) } : { success: false };
}

function fallback(path: string, context: GatewayContext, handle: Route['handle']): Route {
  return { method: 'ANY', path, access: 'overview', handle, refusal: refusalFor(context) };
}

/** Airflow takes a reply without the `submissionId` for no reply, and would ask for ever. */
function refusalFor(context: GatewayContext): NonNullable<Route['refusal']> {
  return (statusCode, cause, path) => {
    const [, verb, submissionId] = /\/(status|kill)\/([^/]+)\/?$/.exec(path) ?? [];
    const message =
      statusCode === 401 && verb === 'status' && !context.settings.get(OPEN_STATUS)
        ? `${cause} For a client that cannot, such as Airflow, set ${OPEN_STATUS}=true on the master.`
        : cause;
    const fields = { message, ...(submissionId && { submissionId, success: false }) };
    return reply('ErrorResponse', fields, context, statusCode);
  };
}

/** One field to a line, in Spark's order: Airflow reads these replies line by line. */
function reply(
  action: string,
  fields: Fields,
  { master }: GatewayContext,
  statusCode = 200,
): Reply {
  const sparks = master.installations();
  const serverSparkVersion =
    (sparks.find((spark) => spark.isDefault) ?? sparks[0])?.version ?? `hearth-${hearthVersion()}`;
  const entries = Object.entries({ action, serverSparkVersion, ...fields });
  const lines = entries
    .filter(([, value]) => value !== undefined)
    .sort(([a], [b]) => (a < b ? -1 : 1))
    .map(([key, value]) => `  "${key}" : ${quote(value)}`);
  return { ...jsonReply(null, statusCode), body: `{\n${lines.join(',\n')}\n}` };
}

/** Airflow takes any line that has the word driverState for that field, so a value escapes it. */
function quote(value: unknown): string {
  return JSON.stringify(value).replaceAll('driverState', 'driver\\u0053tate');
}
