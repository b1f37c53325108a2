// Written by scripts/published-releases.ts, from the jars of Spark's published releases.
import type { ClassUids } from '../deploy/classes.js';

/** Releases that can run each other's tasks. */
export interface Family {
  /** Of each release, the digest of its witnesses' UIDs. */
  releases: Record<string, string>;
  /** The classes that tell the releases apart. */
  witnesses: string[];
}

/** By task fingerprint. */
export const FAMILIES: Record<string, Family> = {
  '068fcc4f3fbd': {
    releases: {
      '2.4.0': '3c170681eb92',
      '2.4.1': '2b9a379f3cad',
      '2.4.2': 'b678532a5cc3',
      '2.4.3': 'b678532a5cc3',
      '2.4.4': '0163e60d7937',
    },
    witnesses: [
      'org.apache.spark.api.python.PythonBroadcast',
      'org.apache.spark.sql.execution.datasources.FilePartition',
      'org.apache.spark.sql.internal.SQLConf',
    ],
  },
  '9db60752df2c': {
    releases: {
      '2.4.5': 'cf22eac156d3',
      '2.4.6': '363b5936c581',
      '2.4.7': '3c4ab2eec25f',
      '2.4.8': '7e8148dda134',
    },
    witnesses: [
      'org.apache.spark.deploy.OptionAssigner',
      'org.apache.spark.sql.execution.datasources.parquet.ParquetFileFormat',
      'org.apache.spark.sql.execution.python.ArrowEvalPython',
    ],
  },
  '663533843603': { releases: { '2.4.0': 'e3b0c44298fc' }, witnesses: [] },
  '39c3d3f0df7b': {
    releases: {
      '2.4.1': 'e4ac8265754f',
      '2.4.2': '47c340562fa5',
      '2.4.3': '47c340562fa5',
      '2.4.4': '0f8ac18fe9f0',
    },
    witnesses: [
      'org.apache.spark.sql.execution.datasources.FilePartition',
      'org.apache.spark.sql.internal.SQLConf',
    ],
  },
  ef8ea8cf7549: {
    releases: { '2.4.5': 'db9e9dba5814', '2.4.6': 'b5d1ca2d910d', '2.4.7': '2a507b7201a9' },
    witnesses: [
      'org.apache.spark.sql.catalyst.expressions.aggregate.First',
      'org.apache.spark.sql.execution.python.BatchEvalPython',
    ],
  },
  b7a09a21f7b1: { releases: { '2.4.8': 'e3b0c44298fc' }, witnesses: [] },
  '6f0227dfd968': {
    releases: { '3.0.0': '2f7741ed7b16', '3.0.1': 'e3a0f3cfaf44' },
    witnesses: ['org.apache.spark.scheduler.ExecutorResourceInfo'],
  },
  '3b44c4a1029c': {
    releases: { '3.0.2': '2f657fb60172', '3.0.3': '626d3ffe1dc8' },
    witnesses: ['org.apache.spark.internal.io.HadoopMapReduceCommitProtocol'],
  },
  '2893b23ec33e': {
    releases: { '3.1.1': 'f1b856dc238e', '3.1.2': '371d5f8e6422' },
    witnesses: ['org.apache.spark.sql.catalyst.plans.logical.RefreshFunction'],
  },
  '3274dd578b00': { releases: { '3.1.3': 'e3b0c44298fc' }, witnesses: [] },
  '07d73a348037': { releases: { '3.2.0': 'e3b0c44298fc' }, witnesses: [] },
  '86074c1f608a': {
    releases: { '3.2.1': '2aebec3f973a', '3.2.2': '9c7e0f9eb799', '3.2.3': '103440f0f544' },
    witnesses: [
      'org.apache.spark.executor.ExecutorMetricsPoller$TCMP',
      'org.apache.spark.sql.execution.streaming.state.StateStoreConf',
    ],
  },
  '401a478e4a37': { releases: { '3.2.4': 'e3b0c44298fc' }, witnesses: [] },
  e047955fc491: {
    releases: { '3.3.0': 'd81b590498da', '3.3.1': '3fbbc7031863' },
    witnesses: ['org.apache.spark.executor.ExecutorMetricsPoller$TCMP'],
  },
  '3d7dca4c1f62': { releases: { '3.3.2': 'e3b0c44298fc' }, witnesses: [] },
  '6ab7629198e0': {
    releases: { '3.3.3': 'c5e105abc94b', '3.3.4': 'dd261ca1bea3' },
    witnesses: ['org.apache.spark.sql.catalyst.expressions.aggregate.PercentileDisc'],
  },
  f8326b0737ec: {
    releases: { '3.4.0': '5fb86ef2a0d8', '3.4.1': '95aa0b20432b', '3.4.2': '5e00d6f818a6' },
    witnesses: [
      'org.apache.spark.sql.catalyst.util.PartialResultException',
      'org.apache.spark.sql.execution.adaptive.LogicalQueryStage',
    ],
  },
  '1ec5516de3e7': { releases: { '3.4.3': 'e3b0c44298fc' }, witnesses: [] },
  f64031923695: { releases: { '3.4.4': 'e3b0c44298fc' }, witnesses: [] },
  a2cc09906716: { releases: { '3.5.0': 'e3b0c44298fc' }, witnesses: [] },
  c4933a1bfccf: { releases: { '3.5.1': 'e3b0c44298fc' }, witnesses: [] },
  '41fd2ee83308': { releases: { '3.5.2': 'e3b0c44298fc' }, witnesses: [] },
  b41783756f60: {
    releases: {
      '3.5.3': '534ba6261a02',
      '3.5.4': '487dab49a6eb',
      '3.5.5': '265b80d574cd',
      '3.5.6': 'f7b515083e6f',
      '3.5.7': '2aecf4f7def2',
      '3.5.8': 'b4b2b5ad8a07',
      '3.5.9': 'fdcc6f073e97',
      '3.5.10': 'fdcc6f073e97',
    },
    witnesses: [
      'org.apache.spark.sql.catalyst.QualifiedTableName',
      'org.apache.spark.sql.execution.columnar.InMemoryRelation',
      'org.apache.spark.sql.execution.datasources.FileStatusWithMetadata',
      'org.apache.spark.sql.execution.datasources.v2.AtomicCreateTableAsSelectExec',
      'org.apache.spark.sql.execution.datasources.v2.CacheTableAsSelectExec',
      'org.apache.spark.sql.execution.datasources.v2.DataSourceRDD',
    ],
  },
  '79252587eccd': { releases: { '3.2.0': 'e3b0c44298fc' }, witnesses: [] },
  '95ae50defa02': {
    releases: { '3.2.1': 'f588ef769cec', '3.2.2': '3e6010bcb962' },
    witnesses: ['org.apache.spark.sql.execution.streaming.state.StateStoreConf'],
  },
  '7b0a388293db': { releases: { '3.2.4': 'e3b0c44298fc' }, witnesses: [] },
  eb94c209d627: {
    releases: { '3.3.0': '0b7682b2abee', '3.3.1': 'b25ea75cf1b5' },
    witnesses: ['org.apache.spark.executor.ExecutorMetricsPoller$TCMP'],
  },
  de6ae7414ab3: { releases: { '3.3.2': 'e3b0c44298fc' }, witnesses: [] },
  '8a6acb296ea4': { releases: { '3.3.4': 'e3b0c44298fc' }, witnesses: [] },
  c6b887fcda3e: {
    releases: { '3.4.0': '8839ff03ed7d', '3.4.1': 'e9aa44f203b3', '3.4.2': '99aec3ce71fb' },
    witnesses: [
      'org.apache.spark.sql.catalyst.plans.physical.ShuffleSpecCollection',
      'org.apache.spark.sql.execution.adaptive.LogicalQueryStage',
    ],
  },
  '1f50e11ae34e': { releases: { '3.4.3': 'e3b0c44298fc' }, witnesses: [] },
  b16805aa8f8e: { releases: { '3.5.0': 'e3b0c44298fc' }, witnesses: [] },
  bbb362ae9a2f: { releases: { '3.5.1': 'e3b0c44298fc' }, witnesses: [] },
  '9c6c079d1c72': { releases: { '3.5.2': 'e3b0c44298fc' }, witnesses: [] },
  '4a7e57cd594f': {
    releases: {
      '3.5.3': 'cc6ea40cf618',
      '3.5.4': '72ff25f799f2',
      '3.5.5': 'f4a861ec6425',
      '3.5.6': '889834940587',
      '3.5.7': 'fe075d2f327c',
      '3.5.8': 'a52710c01b94',
      '3.5.9': 'e5f95f7a557e',
      '3.5.10': 'e5f95f7a557e',
    },
    witnesses: [
      'org.apache.spark.sql.catalyst.QualifiedTableName',
      'org.apache.spark.sql.execution.columnar.InMemoryRelation',
      'org.apache.spark.sql.execution.datasources.FileStatusWithMetadata',
      'org.apache.spark.sql.execution.datasources.v2.AtomicCreateTableAsSelectExec',
      'org.apache.spark.sql.execution.datasources.v2.CacheTableAsSelectExec',
      'org.apache.spark.sql.execution.datasources.v2.DataSourceRDD',
    ],
  },
  '6d355fe5ab8a': {
    releases: {
      '4.0.0': '4113099e0b43',
      '4.0.1': '6d57b3634a13',
      '4.0.2': 'bad0902d3685',
      '4.0.3': 'c33a0b6e52e5',
      '4.0.4': 'c33a0b6e52e5',
      '4.0.5': 'e4161b7b5606',
    },
    witnesses: [
      'org.apache.spark.KeyGroupedPartitioner',
      'org.apache.spark.sql.execution.columnar.InMemoryRelation',
      'org.apache.spark.sql.execution.datasources.v2.CacheTableAsSelectExec',
      'org.apache.spark.sql.execution.datasources.v2.DataSourceRDD',
    ],
  },
  ce3f14eeb20b: {
    releases: {
      '4.1.0': 'a95e5f82c567',
      '4.1.1': 'c097d690ddcd',
      '4.1.2': 'eb598d524081',
      '4.1.3': 'cde79aacae74',
      '4.1.4': '540d0d932d71',
    },
    witnesses: [
      'org.apache.spark.KeyGroupedPartitioner',
      'org.apache.spark.sql.catalyst.expressions.package$AttributeSeq',
      'org.apache.spark.sql.catalyst.plans.logical.ReplaceColumns',
      'org.apache.spark.sql.execution.datasources.v2.DataSourceRDD',
    ],
  },
  '864284c37741': {
    releases: { '4.2.0': '7b4e7c852051', '4.2.1': 'f113cbffce67' },
    witnesses: ['org.apache.spark.KeyGroupedPartitioner'],
  },
  ed87c0ba7c8b: { releases: { '4.3.0': 'e3b0c44298fc' }, witnesses: [] },
};

/** What it takes to ask a driver for its classes, by the UID of its RegisterApplication. */
export const RELAY_UIDS: Record<string, ClassUids> = {
  '-5495080032843259921': {
    'org.apache.spark.deploy.DeployMessages$MasterChanged': '3319114490576369105',
    'org.apache.spark.deploy.DeployMessages$KillExecutors': '-3955979353196882338',
  },
  '1314361325537467148': {
    'org.apache.spark.deploy.DeployMessages$MasterChanged': '425198687439047197',
    'org.apache.spark.deploy.DeployMessages$KillExecutors': '9133637256198584554',
  },
};
