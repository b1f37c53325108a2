import { SPARK_NOTICE_MS } from '../../../../common/dismissal.js';
import type { Executor, Work } from '../../state/model.js';
import type { State } from '../../state/state.js';
import { dismiss, killExecutor } from '../lifecycle/executors.js';

/** Preempts an executor. `why` completes the sentence "It was preempted for CLAIMANT, ...". */
export function evict(state: State, victim: Executor, claimant: Work, why: string): void {
  const { worker, application, info } = victim;
  state.pool.update(worker, () => worker.vacating.add(victim));
  const reason = `It was preempted for ${claimant.id}, ${why}.`;
  dismiss(state, victim, reason);
  killExecutor(state, victim, reason, application.description.spark ? SPARK_NOTICE_MS : 0);
  state.counters.executorsPreempted++;
  const fields = { application: application.id, executor: info.id, for: claimant.id };
  state.log('info', fields, 'preempted an executor');
}
