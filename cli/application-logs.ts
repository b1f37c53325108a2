import { createInterface } from 'node:readline';
import { PassThrough } from 'node:stream';
import { setTimeout as delay } from 'node:timers/promises';
import { messageOf } from '../common/errors.js';
import { ExecutorState } from '../proto/gen/hearth/v1/application.js';
import type { ApplicationDetail } from '../proto/gen/hearth/v1/cluster.js';
import type { ClusterClient } from './cluster-client.js';
import { followLog, type LogOptions, type LogSource } from './follow-log.js';

const POLL_MS = 500;

/** Prints each executor's output in turn. False if some of it could not be read. */
export async function printApplicationLogs(
  cluster: LogSource,
  { info, executors }: ApplicationDetail,
  tail?: number,
): Promise<boolean> {
  if (executors.length === 0)
    console.error(`${info!.id} has had no executor. \`hearth explain ${info!.id}\` says why.`);
  let complete = true;
  for (const { id } of executors)
    complete = (await printExecutor(cluster, info!.id, id, { follow: false, tail })) && complete;
  return complete;
}

/** Follows every executor, later ones too, until the application has ended. */
export async function followApplication(
  cluster: LogSource & Pick<ClusterClient, 'getApplication'>,
  id: string,
  tail?: number,
): Promise<boolean> {
  const followed = new Map<number, Promise<boolean>>();
  // Of an executor that starts later, every line is new.
  for (let options: LogOptions = { follow: true, tail }; ; options = { follow: true }) {
    const { info, executors } = await cluster.getApplication({ id });
    for (const executor of executors) {
      if (executor.state === ExecutorState.LAUNCHING || followed.has(executor.id)) continue;
      followed.set(executor.id, printExecutor(cluster, id, executor.id, options));
    }
    if (info!.endedAtMs) return (await Promise.all(followed.values())).every(Boolean);
    await delay(POLL_MS);
  }
}

async function printExecutor(
  cluster: LogSource,
  ownerId: string,
  executorId: number,
  options: LogOptions,
): Promise<boolean> {
  const copy = async (stream: 'stdout' | 'stderr'): Promise<void> => {
    const bytes = new PassThrough();
    const copying = followLog(cluster, { ownerId, executorId }, stream, bytes, options).finally(
      () => bytes.end(),
    );
    const printing = async (): Promise<void> => {
      for await (const line of createInterface({ input: bytes }))
        process[stream].write(`[${executorId}] ${line}\n`);
    };
    await Promise.all([copying, printing()]);
  };
  try {
    await Promise.all([copy('stdout'), copy('stderr')]);
    return true;
  } catch (error) {
    console.error(`hearth: executor ${executorId}: ${messageOf(error)}`);
    return false;
  }
}
