/**
 * The remaining keys of Spark 4.3's core, without their `spark.`, by the kind of their value. Knowing
 * them keeps `hearth conf check` from taking a real key for an invented one.
 */
export const FURTHER_SPARK_KEYS = {
  boolean: `
    appStateStore.asyncTracking.enable checkpoint.local.verifyChecksum.enabled
    checkpoint.local.verifyChecksum.forceSerialized driver.limitActiveProcessorCount.enabled
    eventLog.includeTaskMetricsAccumulators excludeOnFailure.killExcludedExecutors.decommission
    executor.allowSparkContext executor.heartbeat.dropZeroAccumulatorUpdates
    executor.limitActiveProcessorCount.enabled executor.python.worker.log.details
    executor.syncLogLevel.enabled file.transferTo files.ignoreCorruptFiles files.ignoreMissingFiles
    hadoopRDD.ignoreEmptySplits io.compression.lzf.parallel.enabled
    io.compression.zstd.bufferPool.enabled kryo.pool locality.wait.legacyResetOnTaskLaunch
    log.legacyTaskNameMdc.enabled metrics.appStatusSource.enabled
    metrics.executorMetricsSource.enabled metrics.staticSources.enabled
    network.recreateWorkerGroupOnDeadEventLoop network.remoteReadNioBufferConversion
    python.daemon.killWorkerOnFlushFailure python.udf.pipelined.enabled
    python.unix.domain.socket.enabled python.use.daemon python.worker.faulthandler.enabled
    python.worker.killOnIdleTimeout rdd.cache.visibilityTracking.enabled
    scheduler.dropTaskInfoAccumulablesOnTaskCompletion.enabled scheduler.listenerbus.logSlowEvent
    scheduler.pipelinedGroup.slotCheck.enabled scheduler.stage.legacyAbortAfterKillTasks
    scheduler.streaming.idAwareLogging.enabled security.directCredentialProviders.enabled
    serializer.extraDebugInfo shuffle.detectCorrupt shuffle.detectCorrupt.useExtraMemory
    shuffle.push.enabled shuffle.readHostLocalDisk shuffle.reduceLocality.enabled
    shuffle.sort.useRadixSort shuffle.streaming.checksum.enabled shuffle.sync
    shuffle.unsafe.fastMergeEnabled shuffle.useOldFetchProtocol standalone.submit.filterEnvironment
    standalone.submit.waitAppCompletion storage.decommission.enabled
    storage.decommission.fallbackStorage.cleanUp storage.decommission.rddBlocks.enabled
    storage.decommission.shuffleBlocks.bufferRacingMigrations
    storage.decommission.shuffleBlocks.enabled storage.exceptionOnPinLeak
    storage.rddBlockChecksum.enabled storage.rddBlockChecksum.verifyOnReplication
    streaming.driver.writeAheadLog.allowBatching streaming.dynamicAllocation.enabled
    submit.callSystemExitOnMainExit submit.proxyUser.allowCustomClasspathInClusterMode
    taskMetrics.trackUpdatedBlockStatuses ui.actionsViaGetEnabled ui.contentSecurityPolicy.enabled
    ui.contentSecurityPolicy.frameAncestors.enabled ui.groupSQLSubExecutionEnabled
    ui.heapHistogramEnabled ui.jetty.sniHostCheckEnabled ui.prometheus.enabled ui.showErrorStacks
    ui.threadDump.flamegraphEnabled ui.threadDumpsEnabled ui.timelineEnabled
    unsafe.exceptionOnMemoryLeak unsafe.sorter.spill.read.ahead.enabled`,
  count: `
    authenticate.secretBitLength block.failures.beforeLocationRefresh buffer.size
    executor.isolatedSessionCache.size
    executor.killOnFatalError.depth executor.maxNumFailures io.compression.zstd.strategy
    io.compression.zstd.workers python.factory.idleWorkerMaxPoolSize
    python.udf.pipelined.queueDepth rdd.checkpoint.cachePreferredLocsExpireTime
    rdd.limit.initialNumPartitions rdd.limit.scaleUpFactor rdd.parallelListingThreshold
    rpc.connect.threads rpc.io.numConnectionsPerPeer rpc.io.threads
    scheduler.listenerbus.metrics.maxListenerClassesTimed
    scheduler.maxRetainedRemovedDecommissionExecutors
    scheduler.maxRetainedUnknownDecommissionExecutors scheduler.numCancelledJobGroupsToTrack
    scheduler.streaming.idAwareLogging.queryIdLength shuffle.mapOutput.dispatcher.numThreads
    shuffle.mapOutput.parallelAggregationThreshold shuffle.maxAccurateSkewedBlockNumber
    shuffle.maxAttemptsOnNettyOOM shuffle.minNumPartitionsToHighlyCompress
    shuffle.push.maxRetainedMergerLocations shuffle.push.merge.finalizeThreads
    shuffle.push.mergersMinStaticThreshold shuffle.push.numPushThreads
    shuffle.push.sendFinalizeRPCThreads shuffle.spill.batchSize
    shuffle.spill.numElementsForceSpillThreshold shuffle.streaming.networkBufferMaxWaitTimeMs
    shuffle.streaming.networkBufferSize shuffle.streaming.readerMaxMemory
    shuffle.streaming.writerMaxMemory storage.cachedPeersTtl
    storage.decommission.maxReplicationFailuresPerBlock
    storage.decommission.shuffleBlocks.maxThreads storage.localDiskByExecutors.cacheSize
    storage.maxReplicationFailures storage.unrollMemoryCheckPeriod storage.unrollMemoryThreshold
    streaming.concurrentJobs streaming.driver.writeAheadLog.batchingTimeout
    streaming.driver.writeAheadLog.maxFailures streaming.driver.writeAheadLog.rollingIntervalSecs
    streaming.dynamicAllocation.maxExecutors streaming.dynamicAllocation.minExecutors
    streaming.manualClock.jump streaming.receiver.writeAheadLog.maxFailures
    streaming.receiver.writeAheadLog.rollingIntervalSecs streaming.sessionByKey.deltaChainThreshold
    unsafe.sorter.spill.merge.factor`,
  number: `
    security.credentials.renewalRatio shuffle.accurateBlockSkewedFactor
    shuffle.push.mergersMinThresholdRatio shuffle.push.minCompletedPushRatio
    storage.unrollMemoryGrowthFactor streaming.backpressure.pid.derived
    streaming.backpressure.pid.integral streaming.backpressure.pid.minRate
    streaming.backpressure.pid.proportional streaming.dynamicAllocation.scalingDownRatio
    streaming.dynamicAllocation.scalingUpRatio`,
  time: `
    cleaner.referenceTracking.blocking.timeout driver.metrics.pollingInterval driver.timeout
    executor.decommission.forceKillTimeout executor.decommission.killInterval
    executor.failuresValidityInterval kerberos.relogin.period memory.unmanagedMemoryPollingInterval
    network.timeoutInterval python.authenticate.socketTimeout python.task.killTimeout
    python.worker.idleTimeoutSeconds python.worker.tracebackDumpIntervalSeconds
    scheduler.executorTaskExcludeOnFailureTime scheduler.listenerbus.exitTimeout
    scheduler.listenerbus.logSlowEvent.threshold security.credentials.retryWait
    shuffle.push.finalize.timeout shuffle.push.results.timeout
    shuffle.streaming.writerConnectionTimeout shutdown.timeout
    standalone.executorRemoveDelayOnDisconnection
    storage.blockManagerMasterDriverHeartbeatTimeoutMs storage.blockManagerTimeoutIntervalMs
    storage.decommission.replicationReattemptInterval storage.shuffleManager.initWaitingTimeout
    streaming.dynamicAllocation.scalingInterval streaming.gracefulStopTimeout
    ui.consoleProgress.update.interval ui.jetty.stopTimeout`,
  size: `
    broadcast.UDFCompressionThreshold buffer.pageSize buffer.write.chunkSize
    io.warning.largeFileThreshold shuffle.file.merge.buffer shuffle.localDisk.file.output.buffer
    shuffle.mapOutput.minSizeForBroadcast shuffle.push.maxBlockBatchSize
    shuffle.push.maxBlockSizeToPush shuffle.push.minShuffleSizeToWait
    shuffle.sort.initialBufferSize shuffle.spill.diskWriteBufferSize
    shuffle.spill.initialMemoryThreshold shuffle.spill.maxSizeInBytesForSpillThreshold
    shuffle.unsafe.file.output.buffer storage.decommission.shuffleBlocks.maxDiskSize
    storage.memoryMapLimitForTests streaming.raw.maxBlockSizeBytes task.maxDirectResultSize
    unsafe.sorter.spill.reader.buffer.size`,
  text: `
    api.mode app.attempt.id checkpoint.dir connect.scalaUdf.stubPrefixes
    driver.defaultExtraClassPath driver.log.localDir driver.log.redirectConsoleOutputs
    driver.resourcesFile driver.rpc.* eventLog.excludedPatterns
    eventLog.gcMetrics.oldGenerationGarbageCollectors
    eventLog.gcMetrics.youngGenerationGarbageCollectors executor.decommission.signal
    executor.defaultExtraClassPath executor.id executor.logs.redirectConsoleOutputs
    executor.metrics.fileSystemSchemes executor.rpc.* io.crypto.cipher.transformation
    kerberos.access.hadoopFileSystems kerberos.keytab kerberos.principal
    kerberos.renewal.credentials log.level metrics.namespace plugins python.daemon.module
    python.unix.domain.socket.dir python.worker.module redaction.string.regex remote scheduler.pool
    security.credentials.* shuffle.manager shuffle.manager.incremental
    shuffle.mapStatus.compression.codec shuffle.service.name shuffle.sort.io.plugin.class
    sparkr.r.command ssl.historyServer.* ssl.ui.* storage.decommission.fallbackStorage.path
    storage.rddBlockChecksum.algorithm storage.replication.policy storage.replication.topologyFile
    storage.replication.topologyMapper streaming.backpressure.rateEstimator
    streaming.driver.writeAheadLog.class streaming.extraListeners
    streaming.receiver.writeAheadLog.class ui.proxyBase ui.store.path`,
};
