import { randomUUID } from 'node:crypto';
import { dirname } from 'node:path';
import { UserError } from '../../common/errors.js';
import { stateName } from '../../common/format.js';
import { isPresent } from '../../common/is-present.js';
import {
  type ChildId,
  type ChildReport,
  type ChildSpec,
  ChildState,
  type ChildUsage,
  type LogChunk,
  type LogQuery,
} from '../../proto/gen/hearth/v1/child.js';
import { ChildRecord } from '../../proto/gen/hearth/v1/worker_record.js';
import { childName, isExecutor, isLive } from '../core/child-id.js';
import { childFolder, isUsableId } from '../disk/work-dir.js';
import { ChildHistory } from '../history/child-history.js';
import { userKeyOf } from '../launch/child-secret.js';
import { MAX_LOG_READ_BYTES, readLog } from '../logs/read-log.js';
import { STREAMS } from '../logs/rolled-files.js';
import { FORMAT_VERSION, USERS_CHILD_FORMAT_VERSION } from '../state/record-file.js';
import type { ChildView } from '../worker-view.js';
import { Child, type ChildContext, recordOf } from './child.js';
import { UsageSampler } from './usage.js';

/** All of a worker's children: the live ones, and the latest that ended. */
export class Children {
  /** How many have ended since this worker started, by state. */
  readonly endCounts = new Map<ChildState, number>();
  readonly history: ChildHistory;
  private readonly running = new Map<string, Child>();
  private readonly endedExecutors: ChildView[] = [];
  private readonly endedDrivers: ChildView[] = [];
  private readonly sampler = new UsageSampler();
  private usage = new Map<string, ChildUsage>();

  constructor(
    private readonly context: ChildContext,
    private readonly changed: (report: ChildReport, leftBlocks?: boolean) => void,
  ) {
    const { state, unsaved } = context;
    this.history = new ChildHistory(context, {
      look: () => this.sampleUsage(),
      save: (record) => unsaved.attempt(recordOf(record.spec!.id!), () => state.writeChild(record)),
    });
  }

  get liveCount(): number {
    return this.running.size;
  }

  start(spec: ChildSpec): void {
    const { id, resources, profileId } = spec;
    const report = { id, resources, profileId, state: ChildState.LAUNCHING };
    const { cores, memoryMib } = resources ?? {};
    this.context.log.info({ cores, memoryMib }, `launching ${childName(id!)}`);
    const formatVersion = userKeyOf(spec) ? USERS_CHILD_FORMAT_VERSION : FORMAT_VERSION;
    void this.run(ChildRecord.create({ formatVersion, spec, report, mark: randomUUID() }));
  }

  adopt(record: ChildRecord): void {
    if (!isLive(record.report!)) {
      void this.history.finish(record);
      return this.retain(record.spec!, record.report!);
    }
    this.context.log.info(
      { childPid: record.report!.pid },
      `adopting ${childName(record.spec!.id!)}`,
    );
    void this.run(record);
  }

  stop(id: ChildId, as: 'killed' | 'lost'): void {
    this.history.look();
    this.running.get(childName(id))?.stop(as === 'killed' ? ChildState.KILLED : ChildState.LOST);
  }

  forget(id: ChildId): void {
    const { state, unsaved } = this.context;
    if (isUsableId(id.ownerId)) unsaved.attempt(recordOf(id), () => state.removeChild(id));
  }

  liveIds(): ChildId[] {
    return [...this.running.values()].map(({ spec }) => spec.id!);
  }

  unrolledFolders(): string[] {
    return [...this.running.values()].flatMap((child) => child.unrolledFolder ?? []);
  }

  /** What must be done every few seconds while the worker lives. */
  tend(): void {
    if (this.running.size > 0) this.context.oomKills.sample();
    for (const child of this.running.values()) child.reassure();
    this.history.tend();
  }

  sampleUsage(): ChildUsage[] {
    const children = [...this.running.values()];
    const samples = this.sampler.sample(children.flatMap((child) => child.keeperPid ?? []));
    this.usage = new Map(
      children.flatMap(({ spec: { id }, keeperPid }) => {
        const sample = samples.get(keeperPid ?? 0);
        if (!sample) return [];
        const { residentBytes, cpuCores } = sample;
        const totals = this.history.add(childName(id!), () => sample.reading());
        return [[childName(id!), { id, residentBytes, cpuCores, totals }]];
      }),
    );
    return [...this.usage.values()];
  }

  live(): ChildView[] {
    return [...this.running].map(([name, { spec, report }]) => ({
      spec: { ...spec, launch: undefined },
      report,
      usage: this.usage.get(name),
    }));
  }

  finished(): ChildView[] {
    return [...this.endedExecutors, ...this.endedDrivers].sort(
      (a, b) => a.endedAtMs! - b.endedAtMs!,
    );
  }

  async readLog({ child, stream: name, offset, maxBytes }: LogQuery): Promise<LogChunk> {
    const stream = STREAMS.find((each) => each === name);
    if (!child || !stream) throw new UserError('Name an executor or driver, and stdout or stderr.');
    const folder = childFolder(this.context.workDir, child);
    // Known before the read, so that a log called complete has nothing more to come.
    const complete = !this.running.has(childName(child));
    if (complete && !isPresent(folder)) {
      throw new UserError(
        `This worker has no log of ${childName(child)}: it never ran here, or its folder was cleaned up.`,
        'not-found',
      );
    }
    const range = { offset, maxBytes: maxBytes || MAX_LOG_READ_BYTES };
    return { ...(await readLog(folder, stream, range)), complete };
  }

  private async run(record: ChildRecord): Promise<void> {
    const { scratch, log } = this.context;
    const id = record.spec!.id!;
    const child = new Child(record, this.context, (report) => {
      this.history.noteReport(report);
      this.changed(report);
    });
    this.history.watch(record);
    this.running.set(childName(id), child);
    this.declareOwner(record.spec!);
    const report = await child.run();
    const { state, exitCode, problem } = report;
    log[problem ? 'warn' : 'info'](
      { state: stateName(state), exitCode, problem: problem?.message },
      `${childName(id)} ended`,
    );

    await this.history.finish(record, child.exactCpuMs);
    const leftBlocks = isExecutor(id) && (await scratch.settle(id));
    this.running.delete(childName(id));
    this.endCounts.set(state, (this.endCounts.get(state) ?? 0) + 1);
    this.retain(child.spec, report);
    this.changed(report, leftBlocks);
  }

  private declareOwner(spec: ChildSpec): void {
    const { scratch, shuffleService } = this.context;
    const [id, key] = [spec.id!, userKeyOf(spec)];
    if (!key || !isExecutor(id) || !isUsableId(id.ownerId)) return;
    const folders = scratch.foldersOf(id).map((folder) => dirname(folder));
    void shuffleService.declareOwner({ applicationId: id.ownerId, ...key, folders });
  }

  private retain(spec: ChildSpec, report: ChildReport): void {
    const [list, key] = isExecutor(spec.id!)
      ? ([this.endedExecutors, 'spark.worker.ui.retainedExecutors'] as const)
      : ([this.endedDrivers, 'spark.worker.ui.retainedDrivers'] as const);
    list.push({ spec: { ...spec, launch: undefined }, report, endedAtMs: Date.now() });
    if (list.length > this.context.settings.get(key)) list.shift();
  }
}
