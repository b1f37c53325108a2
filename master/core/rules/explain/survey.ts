import { plural } from '../../../../common/format.js';
import type { WaitReason } from '../../../../proto/gen/hearth/v1/application.js';
import { WorkerState } from '../../../../proto/gen/hearth/v1/cluster.js';
import type { Application } from '../../state/model.js';
import type { State } from '../../state/state.js';
import { type Constraint, CONSTRAINTS, obstacleOf } from '../placement/constraints.js';
import type { Need } from '../placement/need.js';
import { type Case, describeNoWorkers, reason } from '../placement/wording.js';

/** The live workers, by the first constraint that bars each. Undefined if one of them would do. */
export type Survey = Map<Constraint, Pick<Case, 'count' | 'example'>> | undefined;

export function survey(state: State, need: Need): Survey {
  const findings: Survey = new Map();
  for (const worker of state.workers.values()) {
    if (worker.state === WorkerState.DEAD) continue;
    const obstacle = obstacleOf(worker, need);
    if (!obstacle) return undefined;
    const finding = findings.get(obstacle) ?? { count: 0, example: worker };
    findings.set(obstacle, finding);
    finding.count++;
    if (
      obstacle.closeness &&
      obstacle.closeness(worker, need) > obstacle.closeness(finding.example, need)
    )
      finding.example = worker;
  }
  return findings;
}

/** The summary is about the workers that come closest, as theirs is the obstacle worth removing. */
export function describeSurvey(
  state: State,
  need: Need,
  findings: NonNullable<Survey>,
  holders: Application[],
): WaitReason {
  const found = CONSTRAINTS.filter((obstacle) => findings.has(obstacle)).reverse();
  const [closest] = found;
  if (!closest) return describeNoWorkers(state);
  const role = need.application ? 'executor' : 'driver';
  return reason(
    closest.code,
    closest.explain({ ...findings.get(closest)!, state, need, role, holders }),
    found.map((obstacle) => {
      const { count, example } = findings.get(obstacle)!;
      const note = obstacle.note ? ` (${obstacle.note(example)})` : '';
      return `${plural(count, 'worker')} ${obstacle.label}${count > 1 ? ', such as' : ':'} ${example.id}${note}`;
    }),
  );
}
