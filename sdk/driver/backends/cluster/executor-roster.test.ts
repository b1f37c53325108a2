import { expect, it } from 'vitest';
import { ExecutorInfo, ExecutorState } from '../../../../proto/gen/hearth/v1/application.js';
import type { SchedulerEvent } from '../../core/messages.js';
import { ExecutorRoster } from './executor-roster.js';

const ready = (executorId: number) => ({ $case: 'executorReady', value: { executorId } }) as const;

it('makes up for what a lost leader never said or heard', () => {
  const events: SchedulerEvent[] = [];
  const roster = new ExecutorRoster((event) => events.push(event));
  const running = [0, 1, 2].map((id) => ExecutorInfo.create({ id, state: ExecutorState.RUNNING }));
  roster.resume(running);
  const kill = { $case: 'killExecutors' as const, value: { executorIds: [1], reason: 'silent' } };
  for (const message of [ready(0), ready(1), ready(2), kill]) roster.noteTold(message);
  events.length = 0;
  expect(roster.resume(running.slice(0, 2))).toEqual([ready(0), kill]);
  expect(events).toMatchObject([{ kind: 'executor-ended', executorId: 2, state: 'LOST' }]);
});
