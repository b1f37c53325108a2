import { expect, test } from 'vitest';
import { ChildReport, ChildSpec, ChildState } from '../../proto/gen/hearth/v1/child.js';
import { WorkerAccepted, WorkerDescription } from '../../proto/gen/hearth/v1/worker.js';
import type { RestoredState, WorkerEffect, WorkerEvent } from './protocol.js';
import { restartDelayMs } from './supervision.js';
import { WorkerCore } from './worker-core.js';

const id = { ownerId: 'app', executorId: 0 };
const spec = ChildSpec.create({ id });

function describeEffect(effect: WorkerEffect): string {
  if (effect.kind === 'stop-child') return `stop-child as ${effect.as}`;
  if (effect.kind !== 'send') return effect.kind;
  const kind = effect.message.kind!;
  return kind.$case === 'report' ? `report ${kind.value.state.slice(12)}` : kind.$case;
}

/** A worker that follows link 1 in epoch 5. Each handle returns its effects as words. */
function attached(restored?: RestoredState) {
  const core = new WorkerCore(WorkerDescription.create(), restored);
  const handle = (event: WorkerEvent, nowMs = 0) => core.handle(event, nowMs).map(describeEffect);
  const command = ($case, value, { link = 1, epoch = 5, nowMs = 0 } = {}) =>
    handle({ kind: 'command', link, command: { epoch, kind: { $case, value } } }, nowMs);
  const becomes = (state: ChildState, leftBlocks = false) =>
    handle({ kind: 'child-changed', report: ChildReport.create({ id, state }), leftBlocks });
  handle({ kind: 'link-opened', link: 1 });
  command('accepted', WorkerAccepted.create());
  return { core, handle, command, becomes };
}

test('launch, kill and acknowledge are safe to repeat', () => {
  const { command, becomes } = attached();
  expect(command('launch', spec)).toEqual(['start-child']);
  expect(command('launch', spec)).toEqual(['report LAUNCHING']);
  expect(command('acknowledge', id)).toEqual([]);
  expect(command('kill', id)).toEqual(['stop-child as killed']);
  expect(becomes(ChildState.KILLED)).toEqual(['report KILLED']);
  expect(command('kill', id)).toEqual(['report KILLED']);
  expect(command('acknowledge', id)).toEqual(['forget-child']);
  expect(command('acknowledge', id)).toEqual([]);
  expect(command('launch', spec)).toEqual(['report KILLED']);
});

test('a launch that failed can be tried again once that is acknowledged', () => {
  const { command, becomes } = attached();
  command('launch', spec);
  becomes(ChildState.LAUNCH_FAILED);
  expect(command('launch', spec)).toEqual(['report LAUNCH_FAILED']);
  command('acknowledge', id);
  expect(command('launch', spec)).toEqual(['start-child']);
});

test('an id can be used again once its application has ended', () => {
  const { command } = attached();
  expect(command('kill', id)).toEqual(['report KILLED']);
  expect(command('launch', spec)).toEqual(['report KILLED']);
  command('applicationEnded', 'app');
  expect(command('launch', spec)).toEqual(['start-child']);
});

test('obeys only the leader, and stores a new epoch before following it', () => {
  const { handle, command } = attached();
  for (const link of [2, 3, 4]) handle({ kind: 'link-opened', link });
  expect(command('launch', spec, { link: 2 })).toEqual([]);
  expect(command('accepted', {}, { link: 2, epoch: 4 })).toEqual(['drop']);
  expect(command('refused', { message: 'no' }, { link: 4, epoch: 4 })).toEqual(['drop']);
  expect(command('accepted', {}, { link: 3, epoch: 6 })).toEqual(['store', 'follow']);
  expect(command('launch', spec, { link: 1, epoch: 5 })).toEqual([]);
  expect(command('launch', spec, { link: 3, epoch: 5 })).toEqual(['drop']);
});

test('a launch voids the registrations that are still unanswered', () => {
  const { handle, command } = attached();
  handle({ kind: 'link-opened', link: 2 });
  expect(command('launch', spec)).toEqual(['drop', 'start-child']);
  expect(command('accepted', {}, { link: 2, epoch: 6 })).toEqual([]);
});

test('an end between registration and acceptance still reaches the master', () => {
  const { handle, command, becomes } = attached();
  command('launch', spec);
  handle({ kind: 'link-closed', link: 1 });
  expect(handle({ kind: 'link-opened', link: 2 })).toEqual(['register']);
  expect(becomes(ChildState.EXITED)).toEqual([]);
  expect(command('accepted', {}, { link: 2 })).toEqual(['follow', 'report EXITED']);
});

test("an application's files go only after its last executor", () => {
  const { command, becomes } = attached();
  command('launch', spec);
  expect(command('applicationEnded', 'app')).toEqual(['stop-child as killed']);
  expect(becomes(ChildState.KILLED)).toEqual(['report KILLED', 'remove-application']);
});

test.each([
  { present: true, leftBlocks: true, waits: true },
  { present: true, leftBlocks: false, waits: false },
  { present: false, leftBlocks: true, waits: false },
])('a drain waits for blocks that are served: %j', ({ present, leftBlocks, waits }) => {
  const { handle, command, becomes } = attached();
  handle({ kind: 'shuffle-service', present });
  command('launch', spec);
  expect(handle({ kind: 'drain-signal' })).toEqual(['store', 'drain']);
  expect(becomes(ChildState.EXITED, leftBlocks)).not.toContain('exit');
  expect(command('acknowledge', id).includes('exit')).toBe(!waits);
  expect(command('applicationEnded', 'app').includes('exit')).toBe(waits);
});

test('a drain ends children at its deadline, unless it is undone', () => {
  const { handle, command, becomes } = attached();
  command('launch', spec);
  expect(command('drain', { deadlineInMs: 100 })).toEqual(['store', 'wake']);
  command('drain', { undo: true });
  expect(handle({ kind: 'wake' }, 100)).toEqual([]);

  command('drain', { deadlineInMs: 100 }, { nowMs: 100 });
  command('drain', {}, { nowMs: 150 });
  expect(handle({ kind: 'wake' }, 199)).toEqual(['wake']);
  expect(handle({ kind: 'wake' }, 200)).toEqual(['stopping', 'stop-child as lost']);
  expect(command('launch', ChildSpec.create({ id: { ownerId: 'late' } }))).toEqual([]);
  expect(becomes(ChildState.LOST)).toEqual(['store', 'report LOST', 'leave', 'exit']);
});

test('a master hears of a drain once, whether it began before the registration or after', () => {
  const { handle, command } = attached();
  command('launch', spec);
  handle({ kind: 'link-opened', link: 2 });
  handle({ kind: 'drain-signal' });
  handle({ kind: 'link-opened', link: 3 });
  expect(command('accepted', {}, { link: 2 })).toContain('drain');
  expect(command('accepted', {}, { link: 3 })).not.toContain('drain');
});

test('registers with all that it has restored', () => {
  const children = [ChildReport.create({ id, state: ChildState.RUNNING })];
  const restored = { children, applicationIds: ['app'], highestEpoch: 5 };
  const { core } = attached({ ...restored, draining: true, drainDeadlineAtMs: 500 });
  expect(core.handle({ kind: 'link-opened', link: 2 }, 200)).toMatchObject([
    { message: { kind: { value: { ...restored, drain: { deadlineInMs: 300 } } } } },
  ]);
});

test.each([
  [0, 0, 1000],
  [1000, 5000, 2000],
  [64_000, 5001, 1000],
  [256_000, 0, 300_000],
])('after a pause of %i ms and a run of %i ms, a driver waits %i ms', (before, ranMs, expected) => {
  expect(restartDelayMs(before, ranMs)).toBe(expected);
});
