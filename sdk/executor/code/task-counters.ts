import { AsyncLocalStorage } from 'node:async_hooks';
import { UserError } from '../../../common/errors.js';
import type { CounterChange } from '../../../proto/gen/hearth/v1/executor.js';
import { checkedAmount, type Counter } from '../../plan/shared-values.js';
import type { Batches } from '../batches.js';

/** What one step of one task has added, by counter. */
interface Tally {
  readonly step: string;
  readonly amounts: Map<number, number>;
  complete: boolean;
}

/** The steps of a task take turns, and an async one goes on whenever it likes. */
const current = new AsyncLocalStorage<Tally>();

export function counterInTask(id: number): Counter {
  return {
    add(amount = 1) {
      const amounts = current.getStore()?.amounts;
      amounts?.set(id, (amounts.get(id) ?? 0) + checkedAmount(amount));
    },
    get value(): number {
      throw new UserError("A task can only add to a counter. Read it in the job's own code.");
    },
  };
}

/** Notes which step each addition of a task comes from. */
export class Tallies {
  private readonly tallies: Tally[] = [];

  /** `counterIds` are those that the step could add to. Adding nothing undoes an earlier attempt's sum. */
  async during<T>(step: string, counterIds: readonly number[], work: () => Promise<T>): Promise<T> {
    if (counterIds.length === 0) return work();
    const tally = this.begin(step, counterIds);
    const result = await current.run(tally, work);
    tally.complete = true;
    return result;
  }

  around(step: string, counterIds: readonly number[], batches: Batches): Batches {
    if (counterIds.length === 0) return batches;
    const tally = this.begin(step, counterIds);
    const source = batches[Symbol.asyncIterator]();
    const iterator: AsyncIterator<unknown[], void> = {
      async next() {
        const next = await current.run(tally, () => source.next());
        tally.complete = next.done === true;
        return next;
      },
      return: () => current.run(tally, () => source.return!()),
    };
    return { [Symbol.asyncIterator]: () => iterator };
  }

  finish(): CounterChange[] {
    // While it is enabled, every promise in the thread is slower.
    if (this.tallies.length > 0) current.disable();
    return this.tallies.flatMap(({ step, amounts, complete }) =>
      [...amounts].map(([counterId, amount]) => ({ counterId, step, amount, complete })),
    );
  }

  private begin(step: string, counterIds: readonly number[]): Tally {
    const tally = { step, amounts: new Map(counterIds.map((id) => [id, 0])), complete: false };
    this.tallies.push(tally);
    return tally;
  }
}
