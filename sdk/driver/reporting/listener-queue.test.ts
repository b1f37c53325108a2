import { expect, it } from 'vitest';
import type { HearthEvent } from '../../../common/event-log/events.js';
import { ListenerQueue } from './listener-queue.js';

it('drops task events for a slow listener, keeps the rest in order, and outlives its errors', async () => {
  const [heard, warnings] = [[] as string[], [] as string[]];
  const listener = async ({ type }: HearthEvent) => {
    heard.push(type);
    throw new Error('oops');
  };
  const queue = new ListenerQueue('L', listener, 2, (message) => warnings.push(message));
  for (const type of ['jobStart', 'taskStart', 'taskEnd', 'taskEnd', 'jobEnd'])
    queue.push({ type } as HearthEvent);
  await queue.drained();
  expect(heard).toEqual(['jobStart', 'taskStart', 'jobEnd']);
  expect(warnings).toEqual([
    expect.stringContaining('L is too slow'),
    'L failed on jobStart: oops',
  ]);
});

it('gives up the events that its listener has not been given', async () => {
  let taken: HearthEvent[] = [];
  const heard: string[] = [];
  const listener = ({ type }: HearthEvent) => {
    heard.push(type);
    queue.push({ type: 'applicationEnd' } as HearthEvent);
    taken = queue.takeWaiting();
  };
  const queue = new ListenerQueue('L', listener, 10, () => {});
  for (const type of ['jobStart', 'jobEnd']) queue.push({ type } as HearthEvent);
  await queue.drained();
  expect([heard, taken.map(({ type }) => type)]).toEqual([
    ['jobStart'],
    ['jobEnd', 'applicationEnd'],
  ]);
});
