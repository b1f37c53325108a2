import { messageOf, UserError } from '../../common/errors.js';
import { counter, gauge, type Metric } from '../../common/metrics.js';
import { type ChildId, type ChildSpec, ChildState } from '../../proto/gen/hearth/v1/child.js';
import type { Resources } from '../../proto/gen/hearth/v1/resources.js';
import type { Account } from '../accounts/account.js';
import type { Keeper } from '../children/keeper.js';
import type { ChildRedactor } from '../children/redaction.js';
import { childName } from '../core/child-id.js';
import { namesIn } from '../disk/files.js';
import type { Installations } from '../jvm/installations.js';
import { inheritedEnvironment } from '../launch/environment.js';
import type { LaunchPlan } from '../launch/launch-context.js';
import type { ChildView } from '../worker-view.js';
import { compare, Demand } from './demand.js';
import { differenceBetween, type Shape, type Split, splitLaunch } from './shape.js';
import { type Heir, Spare, type SpareContext } from './spare.js';
import { removeLeftovers } from './spare-folders.js';

export interface SparesContext extends SpareContext {
  capacity: Pick<Resources, 'memoryMib'>;
  installations: Installations;
  redactor: Pick<ChildRedactor, 'text'>;
}

export interface WorkerState {
  children(): Pick<ChildView, 'spec' | 'report'>[];
  takesWork(): boolean;
}

/** A child that is about to start. */
export interface Launching extends Heir {
  spec: ChildSpec;
  plan: LaunchPlan;
  account: Account | undefined;
}

const STARTS = ['spare', 'unsuitable', 'new_shape', 'not_ready', 'no_memory', 'failed'] as const;
type Start = (typeof STARTS)[number];

const BUDGET = 'spark.hearth.worker.spareExecutors.memory';
const TEND_MS = 1000;
const MIB = 1024 * 1024;

/** The JVMs that a worker keeps ready to become Spark executors. */
export class Spares {
  private readonly demand: Demand;
  private readonly budgetMib: number;
  /** Oldest first. */
  private readonly spares = new Set<Spare>();
  /** The children that have got as far as `take`. Until then a child may still want a spare. */
  private readonly started = new WeakSet<ChildId>();
  private readonly startCounts = new Map<Start, number>();
  private worker: WorkerState | undefined;
  private timer: NodeJS.Timeout | undefined;

  constructor(private readonly context: SparesContext) {
    const { settings } = context;
    if (process.platform !== 'linux')
      throw new UserError('spark.hearth.worker.spareExecutors.enabled needs Linux. Turn it off.');
    this.demand = new Demand(settings.get('spark.hearth.worker.spareExecutors.idleTimeout'));
    this.budgetMib = settings.get(BUDGET) / MIB;
  }

  async start(worker: WorkerState): Promise<void> {
    this.worker = worker;
    await removeLeftovers(this.context).catch((error: unknown) =>
      this.context.log.warn(`could not clear away earlier spares: ${messageOf(error)}`),
    );
    this.timer = setInterval(() => this.tend(), TEND_MS).unref();
  }

  async stop(): Promise<void> {
    clearInterval(this.timer);
    const all = [...this.spares];
    for (const spare of all) this.dismiss(spare, 'the worker stops');
    await Promise.all(all.map((spare) => spare.ended));
  }

  /**
   * To be called before any child starts, so that it gets the memory that spares are in. Resolves
   * with the child's keeper if a spare has become the child.
   */
  async take(child: Launching): Promise<Keeper | undefined> {
    this.started.add(child.spec.id!);
    const split = this.split(child);
    if (!split || 'obstacle' in split) {
      this.dismissSurplus();
      return split && this.startsCold(child, 'unsuitable', split.obstacle);
    }
    const { shape, particulars } = split;
    const spare = [...this.spares].find((each) => each.isReady && each.shape.key === shape.key);
    if (!spare) this.startsCold(child, ...this.whyNone(shape));
    else this.spares.delete(spare);
    this.demand.launched(shape, Date.now());
    this.dismissSurplus();
    try {
      const keeper = await spare?.handOver(particulars, child);
      if (keeper) this.note(child, 'spare', 'starts from a spare');
      return keeper;
    } catch (error) {
      return this.startsCold(child, 'failed', `its spare gave up: ${messageOf(error)}`);
    }
  }

  metrics(): Metric[] {
    const all = [...this.spares];
    return [
      gauge(
        'worker_spares_ready',
        'Spare JVMs that can become an executor now.',
        all.filter((spare) => spare.isReady).length,
      ),
      gauge(
        'worker_spares_resident_bytes',
        'Resident memory of all spare JVMs.',
        all.reduce((total, spare) => total + spare.residentMib() * MIB, 0),
      ),
      counter(
        'worker_spark_executor_starts_total',
        'Spark executors that started from a spare, or cold for the reason given.',
        STARTS.map((start) => ({ labels: { start }, value: this.startCounts.get(start) ?? 0 })),
      ),
    ];
  }

  /** Undefined for a child that is no Spark executor. */
  private split({ spec, plan, account, folder }: Launching): Split | undefined {
    const kind = spec.launch?.kind;
    if (kind?.$case !== 'sparkExecutor') return undefined;
    if (spec.launch!.artifacts.length > 0 || namesIn(folder).includes('stderr'))
      return { obstacle: 'its working folder is not new' };
    const { installations, limits } = this.context;
    const { cores = 0, memoryMib = 0 } = spec.resources ?? {};
    const launch = {
      ...plan,
      applicationId: spec.id!.ownerId,
      sparkVersion: installations.choose(spec.sparkVersion, kind.value.sparkBuild).version,
      ownClassPath: kind.value.jvm?.classPath ?? [],
      account,
      size: limits && { cores, memoryMib },
    };
    return splitLaunch(launch, inheritedEnvironment());
  }

  private whyNone(shape: Shape): [Start, string] {
    const wanted = this.demand.find(shape.key);
    if (!wanted) {
      const latest = this.demand.latest();
      const hint = latest
        ? `. It differs from the latest in ${differenceBetween(shape, latest)}`
        : '';
      return ['new_shape', `no launch like it has been seen lately${hint}`];
    }
    if (wanted.failure) return ['failed', `its last spare failed: ${wanted.failure}`];
    const fits = this.demand.plan(this.roomMib(false), Date.now()).includes(wanted);
    return fits
      ? ['not_ready', 'no spare for it is ready yet']
      : ['no_memory', `${BUDGET} or the worker's free memory has no room for its spare`];
  }

  private tend(): void {
    for (const spare of this.spares) {
      spare.reassure();
      this.demand.measured(spare.shape.key, spare.residentMib());
    }
    this.dismissSurplus();
    // One rehearsal at a time.
    if ([...this.spares].some((spare) => !spare.isReady)) return;
    const plan = this.demand.plan(this.roomMib(true), Date.now());
    const { missing, surplus } = compare([...this.spares], plan);
    // With more room a larger spare may take its place, and it would be ended again every second.
    const kept = compare([...this.spares], this.demand.plan(this.roomMib(false), Date.now()));
    const next = missing.find(
      (each) => each.notBeforeMs <= Date.now() && kept.missing.includes(each),
    );
    if (!next || surplus.length > 0) return;
    const { log, redactor } = this.context;
    const spare: Spare = new Spare(next.shape, this.context, () => {
      next.failure = undefined;
      log.info({ sparePid: spare.pid, memoryMib: spare.residentMib() }, 'a spare is ready');
    });
    this.spares.add(spare);
    void spare.ended.then((said) => {
      if (!this.spares.delete(spare)) return;
      const cause = redactor.text(said);
      this.demand.failed(spare.shape.key, cause, Date.now());
      log.warn(`a spare failed, so executors like it start cold for a while: ${cause}`);
    });
  }

  private dismissSurplus(): void {
    const plan = this.demand.plan(this.roomMib(false), Date.now());
    for (const spare of compare([...this.spares], plan).surplus) {
      const isWanted = this.demand.find(spare.shape.key) !== undefined;
      this.dismiss(spare, isWanted ? 'there is no room for it' : 'no launch like it has come');
    }
  }

  private dismiss(spare: Spare, reason: string): void {
    this.spares.delete(spare);
    spare.dismiss();
    this.context.log.info({ sparePid: spare.pid }, `ending a spare, as ${reason}`);
  }

  private roomMib(countsUnstarted: boolean): number {
    if (!this.worker?.takesWork()) return 0;
    const heldMib = this.worker
      .children()
      .filter(
        ({ spec, report }) =>
          countsUnstarted || report.state !== ChildState.LAUNCHING || this.started.has(spec.id!),
      )
      .reduce((total, { spec }) => total + (spec.resources?.memoryMib ?? 0), 0);
    return Math.min(this.budgetMib, this.context.capacity.memoryMib - heldMib);
  }

  private startsCold(child: Launching, start: Start, reason: string): undefined {
    this.note(child, start, `starts cold, as ${this.context.redactor.text(reason)}`);
  }

  private note({ spec }: Launching, start: Start, what: string): void {
    this.startCounts.set(start, (this.startCounts.get(start) ?? 0) + 1);
    this.context.log.info(`${childName(spec.id!)} ${what}`);
  }
}
