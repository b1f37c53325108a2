import type { Address } from '../../../common/net/address.js';
import type { SparkInstallation } from '../../../proto/gen/hearth/v1/resources.js';
import type { SubmitRequest } from '../../../spark/deploy/incoming.js';
import { traitsOf } from '../../../spark/releases/differences.js';
import { propertiesIn, VERSION_PROPERTY } from '../spark-submission.js';
import type { Peer, SparkContext } from './peer.js';
import { differenceFrom, distinctBuilds, releaseClassesOf } from './release-check.js';

/**
 * The installation that is most like a spark-submit, if its request fits several. Each wrong guess
 * costs a stack trace in the client's output, so the likeliest is tried first.
 */
export async function releaseOfClient(
  { command }: SubmitRequest,
  peer: Peer,
  { master, sparks }: SparkContext,
): Promise<SparkInstallation | undefined> {
  if (propertiesIn(command.javaOptions)[VERSION_PROPERTY]) return undefined;
  const home = command.environment.SPARK_HOME ?? '';
  const likelihood = (spark: SparkInstallation): number =>
    4 * Number(home === spark.home) +
    2 * Number(home.includes(spark.version)) +
    Number(spark.isDefault);
  let closest: { spark?: SparkInstallation; alike: number } = { alike: 0 };
  try {
    await master.loaded();
    const fitting = (await sparks.likely(peer.build.uids)).filter((each) => each.taskFingerprint);
    const candidates = distinctBuilds(fitting.sort((a, b) => likelihood(b) - likelihood(a)));
    if (candidates.length < 2) return undefined;
    for (const spark of candidates) {
      const difference = await differenceFrom(spark, peer);
      // The client names the first class that differs, so all before that one are alike.
      const alike = difference
        ? releaseClassesOf(spark).findIndex(([name]) => name in difference)
        : Infinity;
      if (alike > closest.alike) closest = { spark, alike };
      if (!difference) break;
    }
  } catch {
    // A standby, or a client that has gone: the submission itself says so.
  }
  // The replies are then written as for that installation.
  Object.assign(peer.build.uids, { ...closest.spark?.classUids, ...peer.build.uids });
  return closest.spark;
}

/** A reference costs a stack trace for each UID that must be probed, so only old clients get one. */
export async function addressForReply(
  peer: Peer,
  { sparks }: SparkContext,
): Promise<Address | undefined> {
  if (peer.build.scala213) return undefined;
  const fitting = await sparks.likely(peer.build.uids);
  const mayBeOld =
    fitting.length === 0 || fitting.some(({ version }) => traitsOf(version).needsMasterInReply);
  return mayBeOld ? peer.masterAddress : undefined;
}
