import { setTimeout as delay } from 'node:timers/promises';
import type { Command } from 'commander';

/** A shell waits for the answer. */
const PATIENCE_MS = 3000;
/** Other users choose names, and a shell must find nothing to run in them. */
const PLAIN_WORD = /^\w[\w.:-]*$/;

/** Nothing if the cluster cannot be asked. */
export async function lookUp(argument: string, command: Command): Promise<string[]> {
  if (argument !== 'id' && argument !== 'worker') return [];
  const found = ask(argument, command).catch(() => []);
  const words = await Promise.race([found, delay(PATIENCE_MS, [])]);
  return words.filter((word) => PLAIN_WORD.test(word));
}

async function ask(argument: 'id' | 'worker', command: Command): Promise<string[]> {
  const { openCluster } = await import('../cluster-command.js');
  const { workers, applications, drivers } = await (await openCluster(command)).getStatus({});
  if (argument === 'worker')
    return workers.flatMap(({ description }) => [description!.id, description!.host]);
  return [...applications, ...drivers]
    .filter(({ endedAtMs }) => !endedAtMs || command.name() !== 'hearth kill')
    .flatMap(({ id, name }) => [id, name]);
}
