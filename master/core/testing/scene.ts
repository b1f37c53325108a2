import { queueKey } from '../../../common/config/queues.js';
import { Settings } from '../../../common/config/settings.js';
import { stateName } from '../../../common/format.js';
import { ApplicationDescription } from '../../../proto/gen/hearth/v1/application.js';
import { DriverDescription } from '../../../proto/gen/hearth/v1/cluster.js';
import { decodeRecord, encodeRecord } from '../../record-codec.js';
import { checkDriver } from '../../validation/submissions.js';
import { coreConfig } from '../config.js';
import type { Effect, MasterEvent, RecordedWork, Request } from '../events.js';
import { MasterCore } from '../master-core.js';
import { FakeApplication } from './fake-application.js';
import type { FakePeer, Loose } from './fake-peer.js';
import { FakeWorker } from './fake-worker.js';

const START_MS = new Date(2030, 0, 2, 3, 4, 5).getTime();
const COMMAND = { kind: { $case: 'command', value: { arguments: ['true'] } } } as const;

type SettingValues = Record<string, string | number | boolean>;

/** From `{ etl: { maxCores: 4 } }`. */
export function queueSettings(queues: Record<string, SettingValues>): SettingValues {
  return Object.fromEntries(
    Object.entries(queues).flatMap(([name, settings]) =>
      Object.entries(settings).map(([key, value]) => [queueKey(name, key), value]),
    ),
  );
}

function schedulingIn({ require, avoid, prefer, ...rest }: Loose) {
  return { ...rest, executorLabels: { require, avoid, prefer } };
}

/** A core among scripted workers and drivers, on a clock that moves only when told to. */
export class Scene {
  nowMs = START_MS;
  core!: MasterCore;
  /** Encoded, so that every restart also tests the codec. */
  readonly store = new Map<string, Uint8Array>();
  readonly workers: FakeWorker[] = [];
  readonly peers = new Map<number, FakePeer>();
  /** All that was sent to the history, in order. */
  readonly filed: RecordedWork[] = [];
  /** Called after each event. */
  check = (_effects: Effect[]) => {};
  private readonly backlog: MasterEvent[] = [];
  private readonly answers = new Map<number, Effect>();
  private wakeAtMs = 0;
  private nextId = 1;
  private busy = false;

  constructor(private settings: SettingValues = {}) {
    this.restart();
  }

  /** A new leader on the same store. Nobody is attached to it. */
  restart(settings = this.settings) {
    this.settings = settings;
    for (const peer of this.peers.values()) peer.link = undefined;
    this.peers.clear();
    this.core = new MasterCore({
      config: coreConfig(Settings.of(this.settings)),
      url: 'spark://master:7077',
      webUiUrl: 'http://master:8080',
      termEpoch: 1,
      durable: this.settings['spark.deploy.recoveryMode'] !== 'NONE',
      records: [...this.store].map(([key, bytes]) => [key, decodeRecord(key, bytes)]),
      nowMs: this.nowMs,
      random: () => 0,
    });
    this.send({ kind: 'wake' });
  }

  connect(peer: FakePeer) {
    this.peers.set(this.nextId, peer);
    return this.nextId++;
  }

  /** Runs the event, all that it sets off, and then any placement that is due. */
  send(event: MasterEvent) {
    this.together(() => this.backlog.push(event));
  }

  /** As if all that the action sends arrived in one turn of the event loop. */
  together(action: () => void) {
    if (this.busy) return action();
    this.busy = true;
    try {
      action();
      while (this.backlog.length > 0 || this.wakeAtMs <= this.nowMs) {
        const events =
          this.backlog.length > 0 ? this.backlog.splice(0) : [{ kind: 'wake' as const }];
        for (const event of events) this.carryOut(this.core.handle(event, this.nowMs));
      }
    } finally {
      this.busy = false;
    }
  }

  advance(durationMs: number) {
    const endMs = this.nowMs + durationMs;
    while (this.nowMs < endMs) {
      this.nowMs = Math.min(endMs, this.wakeAtMs);
      this.together(() => this.workers.forEach((worker) => worker.heartbeatIfDue()));
    }
  }

  request(request: Request): any {
    const requestId = this.nextId++;
    this.send({ kind: 'request', requestId, request });
    const answer = this.answers.get(requestId);
    if (answer?.kind === 'refuse') throw answer.error;
    return answer?.kind === 'reply' ? answer.value : undefined;
  }

  worker(id: string, options: Loose = {}) {
    const worker = new FakeWorker(this, id, options);
    this.workers.push(worker);
    return worker.register();
  }

  application({ cores = 0, memoryMib = 1024, custom = [], ...rest }: Loose = {}) {
    const defaults = { name: 'job', user: 'ann', launch: COMMAND };
    const executor = { cores, memoryMib, custom };
    const description = ApplicationDescription.fromPartial({
      ...defaults,
      executor,
      scheduling: schedulingIn(rest),
      ...rest,
    });
    return new FakeApplication(this, `token-${this.nextId++}`, description, rest.groups).register();
  }

  submit({ cores = 1, memoryMib = 1024, token, ...rest }: Loose = {}): string {
    const given = { name: 'job', user: 'ann', launch: COMMAND, resources: { cores, memoryMib } };
    const driver = checkDriver(
      DriverDescription.fromPartial({ ...given, scheduling: schedulingIn(rest), ...rest }),
    );
    return this.request({ kind: 'submit-driver', driver, token, groups: rest.groups });
  }

  drain(worker: string, drain: Loose = {}) {
    return this.request({ kind: 'drain', worker, drain: { undo: false, ...drain } });
  }

  cordon(worker: string, on = true, reason = '') {
    return this.request({ kind: 'cordon', worker, on, reason });
  }

  queue(name: string) {
    return this.core.queues().find((each) => each.name === name)!;
  }

  driverState(id: string) {
    return stateName(this.core.driver(id)!.state);
  }

  workerStates() {
    return this.core
      .workers()
      .map(({ description, state }) => `${description!.id} ${stateName(state)}`);
  }

  private carryOut(effects: Effect[]) {
    for (const effect of effects) {
      if (effect.kind === 'wake') this.wakeAtMs = this.nowMs + effect.inMs;
      else if (effect.kind === 'reply' || effect.kind === 'refuse')
        this.answers.set(effect.requestId, effect);
      else if (effect.kind === 'store' && !effect.record) this.store.delete(effect.key);
      else if (effect.kind === 'store')
        this.store.set(effect.key, encodeRecord(effect.key, effect.record!));
      else if (effect.kind === 'file') this.filed.push(effect.work);
      else if (effect.kind !== 'log') {
        const peer = this.peers.get(effect.link);
        if (peer?.link !== effect.link) continue;
        if (effect.kind === 'close') Object.assign(peer, { link: undefined, error: effect.error });
        else peer.receive(effect.kind === 'send-worker' ? effect.command : effect.event);
      }
    }
    this.check(effects);
  }
}
