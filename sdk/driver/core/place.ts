import type { ResourceAddresses } from '../../../proto/gen/hearth/v1/resources.js';
import type { SchedulerConfig } from './config.js';
import type { ExecutorDescription } from './messages.js';

/** Room for one task, with the devices that go with it. */
export type Slot = ResourceAddresses[];

/** An executor as a place where tasks can run. */
export class Place {
  readonly id: number;
  readonly host: string;
  readonly slotCount: number;
  readonly freeSlots: Slot[];
  ready = false;
  startedTasks = 0;
  lastReportMs = 0;

  constructor(
    readonly description: ExecutorDescription,
    config: SchedulerConfig,
    public lastHeardMs: number,
  ) {
    this.id = description.id;
    this.host = description.host;
    this.freeSlots = divideIntoSlots(description, config).reverse();
    this.slotCount = this.freeSlots.length;
  }

  get label(): string {
    return `executor ${this.id} on ${this.host}`;
  }
}

/** All tasks need the same, so an executor is divided once. */
function divideIntoSlots(executor: ExecutorDescription, config: SchedulerConfig): Slot[] {
  const shares = [...config.taskResources].map(([name, amount]) => {
    const addresses = executor.resources.find((kind) => kind.name === name)?.addresses ?? [];
    return shareDevices(addresses, amount).map((share) => ({ name, addresses: share }));
  });
  const byCores = Math.floor(executor.cores / config.taskCpus);
  const length = Math.min(byCores, ...shares.map((kind) => kind.length));
  return Array.from({ length }, (_, slot) => shares.map((kind) => kind[slot]!));
}

const MAX_TASKS_PER_DEVICE = 10_000;

function shareDevices(addresses: string[], amount: number): string[][] {
  if (amount >= 1) {
    const length = Math.floor(addresses.length / amount);
    return Array.from({ length }, (_, at) => addresses.slice(at * amount, (at + 1) * amount));
  }
  const length = addresses.length * Math.min(Math.floor(1 / amount), MAX_TASKS_PER_DEVICE);
  return Array.from({ length }, (_, at) => [addresses[at % addresses.length]!]);
}
