import { UserError } from '../../../common/errors.js';
import type { Address } from '../../../common/net/address.js';
import { type Caller, provenKey } from '../../../common/security/caller.js';
import { DriverState } from '../../../proto/gen/hearth/v1/cluster.js';
import type {
  SparkInstallation,
  SparkRequirement,
} from '../../../proto/gen/hearth/v1/resources.js';
import type { SubmitRequest } from '../../../spark/deploy/incoming.js';
import * as outgoing from '../../../spark/deploy/outgoing.js';
import type { Writable } from '../../../spark/serialization/writer.js';
import { submitDriverAs } from '../../audit/deeds.js';
import { killDriver, refusalText } from '../spark-replies.js';
import { describeDriver, propertiesIn, VERSION_PROPERTY } from '../spark-submission.js';
import type { Build, Peer, SparkContext } from './peer.js';

interface ClientBuild extends Build {
  /** Set where its classes had to decide among several installations. */
  release?: SparkInstallation;
  /** Set if the reply must refer to this master. */
  replyFrom?: Address;
}

type Client = Pick<Peer, 'caller' | 'address'>;

const ANY_SPARK: SparkRequirement = { fingerprint: '', version: '' };

// The client hangs on a failed ask, so each refusal here is an ordinary reply.

export async function answerSubmit(
  request: SubmitRequest,
  build: ClientBuild,
  client: Client,
  context: SparkContext,
): Promise<Writable> {
  try {
    const id = await submitDriverAs(client, context, () =>
      submit(request, build, client.caller, context),
    );
    const text = `Driver successfully submitted as ${id}`;
    return outgoing.submitDriverResponse(id, text, build.scala213, build.replyFrom);
  } catch (error) {
    return outgoing.submitDriverResponse(undefined, refusalText(error, context), build.scala213);
  }
}

export async function answerKill(
  driverId: string,
  client: Client,
  context: SparkContext,
  replyFrom?: Address,
): Promise<Writable> {
  try {
    await authorizeKill(driverId, client.caller, context);
  } catch (error) {
    context.audit.failed(client, { action: 'kill', target: driverId }, error);
    return outgoing.killDriverResponse(driverId, false, refusalText(error, context));
  }
  const { success, message } = await killDriver(driverId, client, context);
  return outgoing.killDriverResponse(driverId, success, message, success ? replyFrom : undefined);
}

export async function answerStatus(
  driverId: string,
  { build: { scala213 }, caller, address }: Client & Pick<Peer, 'build'>,
  context: SparkContext,
): Promise<Writable> {
  try {
    await context.master.loaded();
    // A replaced secret still passes, so that a rotation does not end a spark-submit that waits.
    const owner = context.master.ownerOf(driverId, caller);
    if (owner !== undefined) context.security.authorize(caller, 'view', owner);
  } catch (error) {
    context.audit.failed({ caller, address }, { action: 'access', target: driverId }, error);
    return outgoing.driverStatusResponse(undefined, refusalText(error, context), scala213);
  }
  const driver = context.master.driver(driverId);
  const failure = driver?.state === DriverState.ERROR ? driver.reason?.summary : undefined;
  return outgoing.driverStatusResponse(driver, failure, scala213);
}

async function authorizeKill(
  driverId: string,
  caller: Caller,
  { master, security }: SparkContext,
): Promise<void> {
  await master.loaded();
  const key = provenKey(caller);
  const lapsed = key && (await master.users.lapseOf(key));
  const owner = master.ownerOf(driverId, caller);
  if (owner !== undefined) security.authorize({ ...caller, lapsed }, 'modify', owner);
}

async function submit(
  { applicationFile, resources, supervise, command }: SubmitRequest,
  build: ClientBuild,
  caller: Caller,
  context: SparkContext,
): Promise<string> {
  await context.master.loaded();
  const { environment, classPath, libraryPath } = command;
  // The first two are placeholders for the worker's URL and the jar.
  const [, , mainClass = '', ...applicationArguments] = command.arguments;
  const properties = propertiesIn(command.javaOptions);
  const javaOptions = command.javaOptions.filter((option) => !option.startsWith('-Dspark.'));
  return context.master.submitDriver(
    describeDriver({
      applicationFile,
      mainClass,
      arguments: applicationArguments,
      properties,
      environment,
      jvm: { classPath, libraryPath, javaOptions },
      resources,
      supervise,
      user: undefined,
      spark: properties[VERSION_PROPERTY] ? ANY_SPARK : await sparkOfClient(build, context),
    }),
    undefined,
    caller,
  );
}

/** A jar is built for the Spark that submits it, so the driver gets that one. */
async function sparkOfClient(
  { uids, scala213, release }: ClientBuild,
  { master, sparks }: SparkContext,
): Promise<SparkRequirement> {
  if (release) return { fingerprint: release.fingerprint, version: release.version };
  const matching = await sparks.matching(uids);
  const present = master.installations();
  const usable = present.filter((spark) =>
    matching.some((each) => each.fingerprint === spark.fingerprint),
  );
  // Failing those, the driver waits for a worker with a build that is only known.
  const chosen = usable.find((spark) => spark.isDefault) ?? usable[0] ?? matching[0];
  if (chosen) return { fingerprint: chosen.fingerprint, version: '' };
  const installed = present.map((spark) => `${spark.version} (Scala ${spark.scalaVersion})`);
  if (installed.length === 0) return ANY_SPARK;
  throw new UserError(
    `This spark-submit (Scala ${scala213 ? '2.13' : '2.12 or 2.11'}) matches no Spark of the cluster, which has ${[...new Set(installed)].join(', ')}. ` +
      `Submit with one of those, add yours to spark.hearth.sparkHomes on the workers, or choose one with ${VERSION_PROPERTY}.`,
  );
}
