import { queueKey } from '../../common/config/queues.js';
import { Settings } from '../../common/config/settings.js';
import { type CoreConfig, coreConfig } from '../../master/core/config.js';
import type { ApplicationHost } from './application-host.js';
import { MasterHost } from './master-host.js';
import { type Host, Network } from './network.js';
import { Operator } from './operator.js';
import { labelsOfWorker, PASSING_QUEUE, QUEUE_SETTINGS } from './queues.js';
import { Safety } from './safety.js';
import { Store } from './store.js';
import type { Timeline } from './timeline.js';
import { WorkerHost } from './worker-host.js';

export const WORKER_TIMEOUT_MS = 12_000;

const BASE = Settings.of({
  'spark.worker.timeout': `${WORKER_TIMEOUT_MS}ms`,
  'spark.hearth.deploy.workerExclusionTimeout': '3s',
  'spark.hearth.deploy.preemption.gracePeriod': '3s',
});

const FAIR = { 'spark.hearth.deploy.policy': 'FAIR' };
const PREEMPTING = { 'spark.hearth.deploy.preemption.enabled': true };
const PACKING = { 'spark.deploy.spreadOutApps': false, 'spark.deploy.spreadOutDrivers': false };

const PLAIN = [{}, PACKING, { ...FAIR, ...PREEMPTING }].map((values) => [configOf(values)]);
const SHARED = [
  {},
  FAIR,
  PREEMPTING,
  { ...PREEMPTING, ...PACKING },
  { ...PREEMPTING, ...FAIR },
].map((values) => [
  configOf({ ...values, ...QUEUE_SETTINGS, [queueKey(PASSING_QUEUE, 'weight')]: 1 }),
  configOf({ ...values, ...QUEUE_SETTINGS }),
]);

function configOf(values: Parameters<Settings['with']>[0]): CoreConfig {
  return {
    ...coreConfig(BASE.with(values)),
    // Without the time of day, which would hide a counter that goes back.
    appIdPattern: 'app-%2$d',
    driverIdPattern: 'driver-%2$d',
  };
}

/** One simulated cluster, of a shape that the seed chooses. */
export class World {
  readonly network = new Network();
  readonly gentle: boolean;
  /** Teams share it, through queues, labels and gangs. */
  readonly shared: boolean;
  readonly preempts: boolean;
  readonly store: Store;
  readonly safety: Safety;
  readonly operator: Operator;
  readonly masters: MasterHost[];
  readonly workers: WorkerHost[];
  readonly applications: ApplicationHost[] = [];

  constructor(readonly time: Timeline) {
    this.gentle = time.chance(0.2);
    this.shared = time.chance(0.7);
    this.store = new Store(time, this.network);
    this.safety = new Safety(this.store, this.gentle, this.shared);
    this.operator = new Operator(this);
    const configs = time.pick(this.shared ? SHARED : PLAIN);
    this.preempts = configs[0]!.preemption;
    this.masters = Array.from(
      { length: time.between(1, 3) },
      (_, n) => new MasterHost(`master-${n}`, time, this.store, configs[n % configs.length]!),
    );
    this.workers = Array.from({ length: time.between(2, 3) }, (_, n) => {
      const custom = [{ name: 'gpu', addresses: ['0', '1', '2'] }];
      return new WorkerHost(
        `worker-${n}`,
        this,
        {
          cores: time.between(5, 6),
          memoryMib: time.pick([5120, 8192]),
          custom,
          // So clusters of two have no limits, and those of three are mixed.
          hasLimits: n === 2,
        },
        labelsOfWorker(n),
      );
    });
    for (const host of this.daemons()) time.after(time.between(0, 2000), () => host.start());
    this.operator.start();
    this.holdElections();
  }

  daemons(): Host[] {
    return [...this.masters, ...this.workers];
  }

  hosts(): Host[] {
    return [...this.daemons(), ...this.applications, this.operator];
  }

  private holdElections(): void {
    this.store.elect(this.masters);
    this.time.after(1000, () => this.holdElections());
  }
}
