import { createHash } from 'node:crypto';
import { onTestFinished } from 'vitest';
import { Settings } from '../../common/config/settings.js';
import { listen } from '../../common/net/listener.js';
import type { MessageStream } from '../../common/rpc/message-stream.js';
import { RpcServer } from '../../common/rpc/server.js';
import { loadSecurity } from '../../common/security/security.js';
import { ArtifactServiceDefinition } from '../../proto/gen/hearth/v1/artifact.js';
import {
  type ChildId,
  type ChildReport,
  ChildSpec,
  ChildState,
  type LogQuery,
} from '../../proto/gen/hearth/v1/child.js';
import {
  type WorkerCommand,
  type WorkerMessage,
  WorkerServiceDefinition,
} from '../../proto/gen/hearth/v1/worker.js';
import { silentLogger as log } from '../../tests/support/silent-logger.js';
import { until } from '../../tests/support/until.js';
import { childName, isLive } from '../core/child-id.js';

type Kind = NonNullable<WorkerMessage['kind']>;
type Spec = Parameters<typeof ChildSpec.create>[0];

/** A master that decides nothing, so that a test can say to a real worker exactly what it likes. */
export class FakeMaster {
  epoch = 1;
  role: 'leader' | 'silent' | { standbyFor: string } = 'leader';
  readonly heard: Kind[] = [];
  readonly artifacts = new Map<string, Buffer>();
  private readonly reports = new Map<string, ChildReport>();
  private stream: MessageStream<WorkerMessage, WorkerCommand> | undefined;
  private nextRequestId = 1;

  private constructor(readonly url: string) {}

  static async start(host: string, properties = {}): Promise<FakeMaster> {
    const master = new FakeMaster(`spark://${host}:7077`);
    const settings = Settings.of(properties);
    const security = loadSecurity(settings);
    const grpc = new RpcServer({ security, log });
    grpc.add(WorkerServiceDefinition, 'daemon', {
      attach: (stream) =>
        stream.listen({ message: ({ kind }) => master.receive(stream, kind!), closed() {} }),
    });
    grpc.add(ArtifactServiceDefinition, 'daemon', {
      upload: () => Promise.reject(new Error('Use FakeMaster.hold.')),
      async *download({ digest }) {
        yield { data: master.artifacts.get(digest)! };
      },
    });
    const port = { purpose: 'a test', portSetting: '', host, port: 7077, protocols: { grpc } };
    const listener = await listen({ ...port, security: security.rpcPort, settings, log });
    onTestFinished(async () => {
      grpc.close();
      await listener.close();
    });
    return master;
  }

  all<Case extends Kind['$case']>(kind: Case) {
    const matching = this.heard.filter((each) => each.$case === kind);
    return matching.map((each) => each.value) as Extract<Kind, { $case: Case }>['value'][];
  }

  registration(number = 1) {
    return until(`registration ${number}`, () => this.all('register')[number - 1]);
  }

  send(kind: WorkerCommand['kind'], epoch = this.epoch): void {
    this.stream!.send({ epoch, kind });
  }

  launch(spec: Spec): ChildId {
    const value = ChildSpec.create({ resources: { cores: 1, memoryMib: 512 }, ...spec });
    this.send({ $case: 'launch', value });
    return value.id!;
  }

  /** Runs a shell script as a child. */
  script(id: ChildId | string, script: string, { launch, ...spec }: Spec = {}): ChildId {
    const kind = { $case: 'command', value: { arguments: ['sh', '-c', script] } } as const;
    const childId = typeof id === 'string' ? { ownerId: id } : id;
    return this.launch({ id: childId, launch: { kind, ...launch }, ...spec });
  }

  hold(content: Buffer | string): string {
    const digest = createHash('sha256').update(content).digest('hex');
    this.artifacts.set(digest, Buffer.from(content));
    return digest;
  }

  reported(id: ChildId, test: (report: ChildReport) => unknown): Promise<ChildReport> {
    return until(`${childName(id)} is reported with ${test}`, () => {
      const report = this.reports.get(childName(id));
      return report && test(report) ? report : undefined;
    });
  }

  running(id: ChildId) {
    return this.reported(id, ({ state }) => state === ChildState.RUNNING);
  }

  ended(id: ChildId) {
    return this.reported(id, (report) => !isLive(report));
  }

  async readLog(child: ChildId, stream = 'stdout', range: Partial<LogQuery> = {}) {
    const requestId = this.nextRequestId++;
    const query = { child, stream, offset: 0, maxBytes: 2 ** 20, ...range };
    this.send({ $case: 'readLog', value: { requestId, query } });
    const { chunk, error } = await until('the log comes', () =>
      this.all('logReply').find((reply) => reply.requestId === requestId),
    );
    if (!chunk) throw new Error(error);
    return { ...chunk, text: chunk.data.toString() };
  }

  private receive(stream: MessageStream<WorkerMessage, WorkerCommand>, kind: Kind): void {
    const { role } = this;
    if (role === 'silent') return;
    if (role !== 'leader') {
      stream.send({
        epoch: 0,
        kind: { $case: 'notLeader', value: { leaderUrl: role.standbyFor } },
      });
      return stream.close();
    }
    this.heard.push(kind);
    if (kind.$case === 'register') {
      this.stream = stream;
      const value = { masterUrl: this.url, masterWebUiUrl: '', heartbeatIntervalMs: 200 };
      this.send({ $case: 'accepted', value });
    }
    if (kind.$case === 'heartbeat') this.send({ $case: 'heartbeatReply', value: {} });
    if (kind.$case === 'report') this.reports.set(childName(kind.value.id!), kind.value);
    if (kind.$case === 'leave') stream.close();
  }
}
