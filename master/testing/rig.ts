import { onTestFinished } from 'vitest';
import { Settings } from '../../common/config/settings.js';
import { UserError } from '../../common/errors.js';
import type { MessageStream, StreamListener } from '../../common/rpc/message-stream.js';
import { ApplicationDescription } from '../../proto/gen/hearth/v1/application.js';
import { DriverDescription } from '../../proto/gen/hearth/v1/cluster.js';
import { WorkerRegistration } from '../../proto/gen/hearth/v1/worker.js';
import { silentLogger as log } from '../../tests/support/silent-logger.js';
import { coreConfig } from '../core/config.js';
import { Leadership } from '../leadership.js';
import { MasterService } from '../master-service.js';
import type { Candidate, RecordChange, RecoveryBackend } from '../store/recovery-backend.js';

const launch = { kind: { $case: 'command', value: { arguments: ['true'] } } } as const;

export function driverDescription(fields = {}) {
  return DriverDescription.fromPartial({
    launch,
    resources: { cores: 1, memoryMib: 1 },
    ...fields,
  });
}

export function applicationRegistration(fields = {}, token = 'token') {
  const description = ApplicationDescription.fromPartial({
    launch,
    executor: { memoryMib: 1 },
    ...fields,
  });
  return { kind: { $case: 'register', value: { token, description, applicationId: '' } } } as const;
}

export function workerRegistration(fields = {}) {
  const worker = { id: 'w', host: 'h', capacity: { cores: 2, memoryMib: 1024 }, ...fields };
  return {
    kind: { $case: 'register', value: WorkerRegistration.fromPartial({ worker }) },
  } as const;
}

/** A store whose writes the test can hold up or refuse. */
export class ScriptedBackend implements RecoveryBackend {
  durable = true;
  readonly batches: RecordChange[][] = [];
  candidate!: Candidate;
  leader: string | undefined;
  beforeWrite: (changes: RecordChange[]) => unknown = () => {};
  private epoch = 0;

  constructor(readonly records = new Map<string, Uint8Array>()) {}

  campaign(candidate: Candidate) {
    this.candidate = candidate;
    this.elect();
  }

  elect() {
    this.candidate.elected({
      epoch: ++this.epoch,
      load: async (prefix) => new Map([...this.records].filter(([key]) => key.startsWith(prefix))),
      write: async (changes) => {
        await this.beforeWrite(changes);
        this.batches.push(changes);
        for (const { key, value } of changes) {
          if (value) this.records.set(key, value);
          else this.records.delete(key);
        }
      },
    });
  }

  /** Until the returned function is called. */
  holdWrites() {
    let release!: () => void;
    const released = new Promise<void>((resolve) => (release = resolve));
    this.beforeWrite = () => released;
    return release;
  }

  leaderUrl() {
    return this.leader;
  }

  async close() {}
}

export async function startService(backend = new ScriptedBackend(), values = {}) {
  const settings = Settings.of(values);
  const leadership = new Leadership(backend, coreConfig(settings), log);
  const master = new MasterService({
    leadership,
    durable: backend.durable,
    leaderUrl: () => backend.leaderUrl(),
    claimArtifacts: async () => {},
    secret: settings.get('spark.authenticate.secret'),
    settings,
    log,
  });
  onTestFinished(() => leadership.resign(new UserError('The test is over.')));
  await leadership.campaign({ url: 'spark://here:7077', webUiUrl: 'http://here:8080' });
  return { master, backend };
}

/** The master's end of a stream, with the peer's side in the test's hands. */
export class ScriptedStream implements MessageStream<any, any> {
  readonly sent: any[] = [];
  ending?: { error?: Error };
  private listener!: StreamListener<any>;

  get kinds() {
    return this.sent.map((message) => message.kind.$case);
  }

  get isHeard() {
    return this.listener !== undefined;
  }

  listen(listener: StreamListener<any>) {
    this.listener = listener;
  }

  send(message: any) {
    if (!this.ending) this.sent.push(message);
  }

  close(error?: Error) {
    if (this.ending) return;
    this.ending = { error };
    queueMicrotask(() => this.listener.closed(error));
  }

  say(message: any) {
    try {
      this.listener.message(message);
    } catch (error) {
      this.close(error as Error);
    }
    return this;
  }
}
