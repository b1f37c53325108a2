import type { ChildSpec } from '../../proto/gen/hearth/v1/child.js';

const FIRST_DELAY_MS = 1000;
const MAX_DELAY_MS = 300_000;
const HEALTHY_RUN_MS = 5000;

export function mayRestart(
  { supervise, maxRestarts = Infinity }: ChildSpec,
  restarts: number,
): boolean {
  return supervise && restarts < maxRestarts;
}

/** The pause before a supervised driver's next run: Spark's doubling, with a cap. */
export function restartDelayMs(previousDelayMs: number, ranMs: number): number {
  if (previousDelayMs === 0 || ranMs > HEALTHY_RUN_MS) return FIRST_DELAY_MS;
  return Math.min(MAX_DELAY_MS, 2 * previousDelayMs);
}
