import { createReadStream } from 'node:fs';
import { createInterface } from 'node:readline';
import type { Hearth } from 'hearth-cluster';

/** Measures once for each line in the named pipe `turns`. */
export async function takeTurns(hearth: Hearth, measure: () => Promise<number[]>): Promise<void> {
  let lines: AsyncIterator<string> | undefined;
  const nextLine = (): Promise<IteratorResult<string>> =>
    (lines ??= createInterface(createReadStream('turns'))[Symbol.asyncIterator]()).next();
  for (let turn = 0; !(await hearth.onDriver(nextLine)).done; turn++) {
    console.log(`turn ${turn}: ${(await measure()).join(' ')}`);
  }
}

export async function secondsFor(work: () => Promise<unknown>): Promise<number> {
  const startMs = performance.now();
  await work();
  return (performance.now() - startMs) / 1000;
}
