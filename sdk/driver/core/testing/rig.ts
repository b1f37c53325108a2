import { Settings } from '../../../../common/config/settings.js';
import type { ExecutorEnding, HearthEvent } from '../../../../common/event-log/events.js';
import {
  AttachRequest,
  type TaskLaunch,
  TaskMetrics,
  type TaskQuestion,
  type TaskReport,
} from '../../../../proto/gen/hearth/v1/executor.js';
import type { ResourceAddresses } from '../../../../proto/gen/hearth/v1/resources.js';
import type { JobRequest, Stage } from '../../../plan/job-runner.js';
import { schedulerConfig } from '../../settings/scheduler-config.js';
import type { PoolConfig } from '../config.js';
import type { Effect, SchedulerEvent } from '../messages.js';
import { Scheduler } from '../scheduler.js';

export type Properties = Record<string, string | number | boolean>;

export interface Launched extends TaskLaunch {
  executorId: number;
  stage: Stage;
}

export function resultStage(id: number, partitionCount: number, rest: Partial<Stage> = {}): Stage {
  const plain = { parents: [], barrier: false, cachedDatasetIds: [], parcels: [] };
  return { id, name: `s${id}`, partitionCount, plan: new Uint8Array(), ...plain, ...rest };
}

/** Its shuffle has the stage's id. */
export function mapStage(id: number, partitionCount: number, rest: Partial<Stage> = {}): Stage {
  return resultStage(id, partitionCount, { shuffle: { id, partitionCount: 8 }, ...rest });
}

/**
 * Plays the scheduler's executors, master and clock. Each call returns the effects as lines, in
 * which "1.0@2" is partition 0 of stage 1 on executor 2.
 */
export class Rig {
  readonly scheduler: Scheduler;
  /** Launched and not reported, oldest first. */
  readonly open: Launched[] = [];
  readonly events: HearthEvent[] = [];
  readonly results = new Map<number, Uint8Array[]>();
  readonly failures = new Map<number, string>();
  /** Those that send heartbeats. */
  readonly beating = new Set<number>();
  readonly mapTaskIds = new Map<string, number>();
  readonly history: Effect[] = [];
  nowMs = 0;
  wakeAtMs = 0;
  private nextJobId = 0;

  constructor(properties: Properties = {}, pools: Record<string, PoolConfig> = {}) {
    const config = schedulerConfig(Settings.of(properties), new Map(Object.entries(pools)));
    this.scheduler = new Scheduler({ ...config, taskEvents: true }, 0);
  }

  handle(event: SchedulerEvent = { kind: 'wake' }): string[] {
    const effects = this.scheduler.handle(event, this.nowMs);
    for (const effect of effects) {
      if (effect.kind === 'wake') this.wakeAtMs = this.nowMs + effect.inMs;
      else this.history.push(effect);
    }
    return effects.flatMap((effect) => this.transcribe(effect) ?? []);
  }

  addExecutor(
    id: number,
    { host = `h${id}`, cores = 1, resources = [] as ResourceAddresses[] } = {},
  ) {
    const executor = { id, host, cores, resources, workerId: host, blockPort: 7000 + id };
    this.handle({ kind: 'executor-joined', executor });
    this.beating.add(id);
    return this.say(id, { ready: true });
  }

  submit(stage: Stage, rest: Partial<JobRequest> = {}) {
    const partitions = [...Array(stage.partitionCount).keys()];
    const request = { stage, partitions, ...rest };
    return this.handle({ kind: 'job-submitted', jobId: this.nextJobId++, request });
  }

  /** Wakes it only when the scheduler has asked to be woken. */
  advance(durationMs: number) {
    const endMs = this.nowMs + durationMs;
    const lines: string[] = [];
    while (this.wakeAtMs <= endMs) {
      this.nowMs = Math.max(this.nowMs, this.wakeAtMs);
      lines.push(...this.handle());
      for (const id of this.beating) lines.push(...this.say(id, {}));
    }
    this.nowMs = endMs;
    return lines;
  }

  say(executorId: number, fields: Partial<AttachRequest>) {
    const message = { ...AttachRequest.create(), ...fields };
    return this.handle({ kind: 'executor-spoke', executorId, message });
  }

  find(task: string | Launched): Launched {
    if (typeof task !== 'string') return task;
    const found = this.open.find((each) => nameOf(each) === task);
    if (!found) throw new Error(`${task} is not among ${this.open.map(nameOf).join(' ')}`);
    return found;
  }

  report(
    task: string | Launched,
    outcome: TaskReport['outcome'],
    given: Partial<TaskMetrics> = {},
  ) {
    const launched = this.find(task);
    this.open.splice(this.open.indexOf(launched), 1);
    const metrics = TaskMetrics.create({ runMs: 50, ...given });
    return this.say(launched.executorId, {
      reports: [{ taskId: launched.taskId, outcome, metrics, counterChanges: [], warnings: [] }],
    });
  }

  /** A result is one byte, the partition's number. */
  succeed(task: string | Launched, metrics: Partial<TaskMetrics> = {}, checksum = 0) {
    const { stage, partition, taskId } = this.find(task);
    if (!stage.shuffle)
      return this.report(task, { $case: 'result', value: Buffer.of(partition) }, metrics);
    this.mapTaskIds.set(`${stage.id}.${partition}`, taskId);
    const sizesBytes = Array.from({ length: 8 }, (_, reducer) => (reducer === 7 ? 0 : 10));
    return this.report(task, { $case: 'mapOutput', value: { sizesBytes, checksum } }, metrics);
  }

  fail(task: string | Launched, permanent = false) {
    const value = { message: 'Error: boom', stack: '    at job.ts:3:9', permanent };
    return this.report(task, { $case: 'error', value });
  }

  killed(task: string | Launched) {
    return this.report(task, { $case: 'killed', value: 'as asked' });
  }

  /** `source` is the map task whose latest output could not be fetched. */
  failFetch(task: string | Launched, source: string) {
    const [shuffleId, mapPartition, writer] = source.split(/[.@]/).map(Number) as [
      number,
      number,
      number,
    ];
    const mapTaskId = this.mapTaskIds.get(`${shuffleId}.${mapPartition}`)!;
    const from = { executorId: String(writer), message: 'refused' };
    return this.report(task, {
      $case: 'fetchFailure',
      value: { shuffleId, mapPartition, mapTaskId, ...from },
    });
  }

  ask(task: string | Launched, question: TaskQuestion['question']) {
    const { taskId, executorId } = this.find(task);
    return this.say(executorId, { questions: [{ taskId, questionId: 0, question }] });
  }

  disconnect(executorId: number) {
    return this.handle({ kind: 'executor-disconnected', executorId });
  }

  end(executorId: number, state: ExecutorEnding) {
    return this.handle({ kind: 'executor-ended', executorId, state, reason: state });
  }

  private transcribe(effect: Effect): string | undefined {
    const named = (id: number) => nameOf(this.open.find(({ taskId }) => taskId === id)!);
    switch (effect.kind) {
      case 'launch':
        this.open.push({ ...effect.launch, executorId: effect.executorId, stage: effect.stage });
        return `launch ${named(effect.launch.taskId)}`;
      case 'kill':
        return `${effect.kill.onlyIfWaiting ? 'recall' : 'kill'} ${named(effect.kill.taskId)}`;
      case 'answer': {
        const { $case, value } = effect.answer.answer!;
        return `tell ${named(effect.answer.taskId)} ${$case} ${JSON.stringify(value)}`;
      }
      case 'disconnect':
        this.beating.delete(effect.executorId);
        this.open.splice(
          0,
          Infinity,
          ...this.open.filter((each) => each.executorId !== effect.executorId),
        );
        return undefined;
      case 'job-succeeded':
        this.results.set(effect.jobId, effect.results);
        return `job ${effect.jobId} succeeded`;
      case 'job-failed':
        this.failures.set(effect.jobId, effect.message);
        return `job ${effect.jobId} failed`;
      case 'tell-master':
        return describeForMaster(effect);
      case 'event':
        this.events.push(effect.event);
    }
  }
}

function nameOf({ stageId, partition, executorId }: Launched): string {
  return `${stageId}.${partition}@${executorId}`;
}

function describeForMaster({ message }: Extract<Effect, { kind: 'tell-master' }>) {
  switch (message.$case) {
    case 'killExecutors':
      return `replace executor ${message.value.executorIds}`;
    case 'taskFailures':
      return `report failures ${JSON.stringify(message.value.failedTasksByExecutor)}`;
    case 'fetchFailure':
      return `report fetch failure of executor ${message.value.executorId}`;
  }
}

/** A rig with single-core executors 0, 1, ..., each on a host of its own. */
export function rigWith(executorCount: number, properties: Properties = {}): Rig {
  const rig = new Rig(properties);
  for (let id = 0; id < executorCount; id++) rig.addExecutor(id);
  return rig;
}
