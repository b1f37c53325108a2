import { createHash } from 'node:crypto';

/** serialVersionUID, in decimal, by JVM class name. */
export type ClassUids = Record<string, string>;

export function deployMessage(name: string): string {
  return `org.apache.spark.deploy.DeployMessages$${name}`;
}

export const CHECK_EXISTENCE = 'org.apache.spark.rpc.netty.RpcEndpointVerifier$CheckExistence';
export const EXECUTOR_STATE = 'org.apache.spark.deploy.ExecutorState$';
export const DRIVER_STATE = 'org.apache.spark.deploy.master.DriverState$';

/** What a serialized endpoint reference is made of. */
export const REFERENCE_CLASSES = {
  nettyReference: 'org.apache.spark.rpc.netty.NettyRpcEndpointRef',
  reference: 'org.apache.spark.rpc.RpcEndpointRef',
  endpointAddress: 'org.apache.spark.rpc.RpcEndpointAddress',
  address: 'org.apache.spark.rpc.RpcAddress',
  timeout: 'org.apache.spark.rpc.RpcTimeout',
  finiteDuration: 'scala.concurrent.duration.FiniteDuration',
  duration: 'scala.concurrent.duration.Duration',
};

export const APPLICATION_DESCRIPTION = 'org.apache.spark.deploy.ApplicationDescription';

/** In a registration from Spark 3.4 on. */
export const PROFILE_CLASSES = [
  'org.apache.spark.resource.ResourceProfile',
  'org.apache.spark.resource.ExecutorResourceRequest',
];

/** What a registration is made of, whatever the application's settings. */
const FINGERPRINT_CLASSES = [
  deployMessage('RegisterApplication'),
  APPLICATION_DESCRIPTION,
  'org.apache.spark.deploy.Command',
  ...PROFILE_CLASSES,
  ...Object.values(REFERENCE_CLASSES),
];

/** What a master tells a driver about its application. */
export const DRIVER_BOUND_CLASSES = [
  EXECUTOR_STATE,
  ...[
    'RegisteredApplication',
    'ExecutorAdded',
    'ExecutorUpdated',
    'WorkerRemoved',
    'ApplicationRemoved',
  ].map(deployMessage),
];

/** The classes that tell a peer's build, and those that a master writes. */
export const PROTOCOL_CLASSES = [
  ...FINGERPRINT_CLASSES,
  ...DRIVER_BOUND_CLASSES,
  CHECK_EXISTENCE,
  DRIVER_STATE,
  'org.apache.spark.deploy.DriverDescription',
  ...[
    'MasterChanged',
    'KillExecutors',
    'RequestSubmitDriver',
    'SubmitDriverResponse',
    'RequestKillDriver',
    'KillDriverResponse',
    'RequestDriverStatus',
    'DriverStatusResponse',
  ].map(deployMessage),
];

/**
 * What a driver and its executors exchange in every job, so that no task runs if one of them
 * differs. Masters and workers of different Hearths compare digests of this list: never change it.
 */
export const TASK_CLASSES = [
  'scheduler.Task',
  'scheduler.ResultTask',
  'scheduler.ShuffleMapTask',
  'rdd.RDD',
  'ShuffleDependency',
  'executor.TaskMetrics',
  'util.AccumulatorV2',
  'broadcast.TorrentBroadcast',
  'storage.BlockManagerMessages$RegisterBlockManager',
  'scheduler.cluster.CoarseGrainedClusterMessages$RegisterExecutor',
  'scheduler.cluster.CoarseGrainedClusterMessages$StatusUpdate',
  'Heartbeat',
].map((name) => `org.apache.spark.${name}`);

/** The same for an installation's jars and for the registration of a driver that runs from them. */
export function fingerprintOf(uids: ClassUids): string {
  return digestOf(FINGERPRINT_CLASSES, uids);
}

export function taskFingerprintOf(uids: ClassUids): string {
  return digestOf(TASK_CLASSES, uids);
}

export function digestOf(names: readonly string[], uids: ClassUids): string {
  const lines = names.map((name) => `${name}=${uids[name]}\n`);
  return createHash('sha256').update(lines.join('')).digest('hex').slice(0, 12);
}

/** Whether no class that both have differs. */
export function agree(some: ClassUids, others: ClassUids): boolean {
  return Object.entries(some).every(([name, uid]) => (others[name] ?? uid) === uid);
}
