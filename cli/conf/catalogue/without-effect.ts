/** Keys without their `spark.`, each with the key to look at instead, if there is one. */
type Group = [reason: string, keys: Record<string, string>];

const GROUPS: Group[] = [
  [
    'Spark dropped Akka in 2.0.',
    {
      'akka.failure-detector.threshold': 'spark.network.timeout',
      'akka.frameSize': 'spark.rpc.message.maxSize',
      'akka.heartbeat.interval': 'spark.executor.heartbeatInterval',
      'akka.heartbeat.pauses': 'spark.network.timeout',
      'akka.threads': 'spark.rpc.io.serverThreads',
      'akka.timeout': 'spark.network.timeout',
    },
  ],
  [
    'It belongs to a memory manager that Spark no longer has.',
    {
      'memory.useLegacyMode': '',
      'shuffle.memoryFraction': 'spark.memory.fraction',
      'storage.memoryFraction': 'spark.memory.storageFraction',
      'storage.unrollFraction': 'spark.memory.storageFraction',
    },
  ],
  [
    'Spark has replaced it.',
    {
      'blockManager.compress': 'spark.rdd.compress',
      'blockManager.parallelFetches': 'spark.reducer.maxReqsInFlight',
      'cleaner.ttl': 'spark.cleaner.referenceTracking',
      'core.connection.ack.wait.timeout': 'spark.network.timeout',
      'core.connection.auth.wait.timeout': 'spark.network.auth.rpcTimeout',
      'io.compression.snappy.block.size': 'spark.io.compression.snappy.blockSize',
      'kryoserializer.buffer.mb': 'spark.kryoserializer.buffer',
      'reducer.maxMbInFlight': 'spark.reducer.maxSizeInFlight',
      'reducer.maxReqSizeShuffleToMem': 'spark.network.maxRemoteBlockSizeFetchToMem',
      'shuffle.service.index.cache.entries': 'spark.shuffle.service.index.cache.size',
    },
  ],
  [
    'Spark has removed what it controlled.',
    {
      'broadcast.factory': '',
      'broadcast.port': '',
      'closure.serializer': '',
      'executor.port': '',
      'fileserver.port': '',
      'replClassServer.port': '',
      'rpc.numRetries': '',
      'rpc.retry.wait': '',
      'shuffle.consolidateFiles': '',
      'streaming.kafka.maxRetries': '',
    },
  ],
  [
    "In early Spark it named the driver, never the cluster's master.",
    {
      'master.host': 'spark.driver.host, or SPARK_MASTER_HOST for the master',
      'master.port': 'spark.driver.port, or SPARK_MASTER_PORT for the master',
    },
  ],
  [
    'It is a misprint in a translation of the manual.',
    { 'kryo.classesRegister': 'spark.kryo.classesToRegister' },
  ],
  [
    'Only YARN, Kubernetes or Mesos reads it.',
    {
      'authenticate.secret.driver.file': 'spark.authenticate.secret.file',
      'authenticate.secret.executor.file': 'spark.authenticate.secret.file',
      'driver.memoryOverheadFactor': 'spark.driver.memoryOverhead',
      'driver.minMemoryOverhead': 'spark.driver.memoryOverhead',
      'driver.resource.*.vendor': '',
      'executor.memoryOverheadFactor': 'spark.executor.memoryOverhead',
      'executor.minMemoryOverhead': 'spark.executor.memoryOverhead',
      'executor.resource.*.vendor': '',
      'mesos.coarse': '',
    },
  ],
  [
    'The key exchange of current Spark fixes it.',
    {
      'network.crypto.keyFactoryAlgorithm': 'spark.network.crypto.authEngineVersion',
      'network.crypto.keyLength': 'spark.network.crypto.cipher',
    },
  ],
  [
    "Hearth's stores have one format of their own.",
    {
      'deploy.recoveryCompressionCodec': '',
      'deploy.recoverySerializationFilter': '',
      'shuffle.service.db.backend': 'spark.shuffle.service.db.enabled',
    },
  ],
  [
    "Hearth's daemons serve requests without a pool of threads.",
    {
      'master.rest.maxThreads': 'spark.hearth.maxConnections',
      'master.rest.virtualThread.enabled': '',
    },
  ],
  [
    'A worker tries for as long as it takes, and reports all it runs on each connection.',
    {
      'worker.executorStateSync.maxAttempts': '',
      'worker.initialRegistrationRetries': '',
      'worker.maxRegistrationRetries': '',
    },
  ],
  [
    'A worker always tries the addresses that it was given.',
    {
      'worker.preferConfiguredMasterAddress': '',
    },
  ],
  [
    'A worker needs no such cache to serve compressed logs.',
    {
      'worker.ui.compressedLogFileLengthCacheSize': '',
    },
  ],
];

export const keysWithoutEffect = GROUPS.flatMap(([reason, keys]) =>
  Object.entries(keys).map(([name, successor]) => ({
    status: 'without-effect' as const,
    key: `spark.${name}`,
    reason,
    successor: successor || undefined,
  })),
);
