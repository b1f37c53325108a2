import type { ChildId } from '../../../proto/gen/hearth/v1/child.js';
import type { Executor, Worker } from './model.js';

export function childKey({ ownerId, executorId }: ChildId): string {
  return executorId === undefined ? ownerId : `${ownerId}/${executorId}`;
}

export function childIdOf({ application, info }: Executor): ChildId {
  return { ownerId: application.id, executorId: info.id };
}

export function executorName(executor: Executor): string {
  return childKey(childIdOf(executor));
}

export function addressOf({ description }: Pick<Worker, 'description'>): string {
  const { host, port } = description;
  return `${host.includes(':') ? `[${host}]` : host}:${port}`;
}
