import { queueKey } from '../../common/config/queues.js';
import type { Scheduling } from '../../proto/gen/hearth/v1/scheduling.js';

/** Who uses the cluster in a round. Their applications divide its cores evenly. */
export interface Teams {
  settings: Record<string, string>;
  labelsOf(worker: number): string[];
  applications: Partial<Scheduling>[];
}

export const ONE_TEAM: Teams = { settings: {}, labelsOf: () => [], applications: [{}] };

const ZONES = 4;
const QUEUES = Array.from({ length: 200 }, (_, at) => `department${at % 20}.team${at}`);

/** 200 queues in 20, each with a guarantee, a cap and an application that needs one zone of four. */
export const MANY_TEAMS: Teams = {
  settings: Object.fromEntries(
    QUEUES.flatMap((queue, at) => [
      [queueKey(queue, 'guaranteedCores'), '50'],
      [queueKey(queue, 'maxCores'), '100000'],
      [queueKey(queue, 'weight'), String(1 + (at % 3))],
    ]),
  ),
  labelsOf: (worker) => [`zone=z${worker % ZONES}`, `rack=r${worker % 100}`],
  applications: QUEUES.map((queue, at) => ({
    queue,
    executorLabels: { require: [`zone=z${at % ZONES}`], avoid: ['retiring'], prefer: [] },
  })),
};
