/// <reference types="node" preserve="true" />
export { UserError } from '../common/errors.js';
export type { HearthEvent, Listener } from '../common/event-log/events.js';
export type {
  ActionOptions,
  Dataset,
  ForeachOptions,
  PipeOptions,
  SaveOptions,
  ShuffleOptions,
} from './plan/dataset.js';
export type { Hearth, Job, JobSettings, SourceOptions, TextFileOptions } from './plan/hearth.js';
export type { Broadcast, Counter } from './plan/shared-values.js';
export type { PartitionFunction, TaskContext } from './plan/task-context.js';
export type { Key } from './shuffle/keys.js';
