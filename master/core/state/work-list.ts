import type { Work } from './model.js';
import { needsTurns } from './terms.js';

/** Applications or drivers: the active ones, and the latest that have finished. */
export abstract class WorkList<Item extends Work> {
  private readonly activeById = new Map<string, Item>();
  private readonly finishedById = new Map<string, Item>();
  private readonly byToken = new Map<string, Item>();
  private readonly needingTurns = new Set<Item>();
  /** Oldest first. */
  readonly active: ReadonlyMap<string, Item> = this.activeById;
  readonly finished: ReadonlyMap<string, Item> = this.finishedById;

  constructor(private readonly maxFinished: number) {}

  get anyNeedsTurns(): boolean {
    return this.needingTurns.size > 0;
  }

  get(id: string): Item | undefined {
    return this.active.get(id) ?? this.finished.get(id);
  }

  withToken(token: string): Item | undefined {
    return this.byToken.get(token);
  }

  /** Moves it among the finished, of which the oldest may then be forgotten. */
  retire(item: Item): void {
    this.activeById.delete(item.id);
    this.needingTurns.delete(item);
    this.finishedById.set(item.id, item);
    if (this.finished.size > this.maxFinished) this.forget(this.finished.values().next().value!);
  }

  forgetFinished(): void {
    for (const item of this.finished.values()) this.forget(item);
  }

  protected list(item: Item): void {
    this.activeById.set(item.id, item);
    if (needsTurns(item.terms)) this.needingTurns.add(item);
    if (item.token) this.byToken.set(item.token, item);
  }

  protected forget(item: Item): void {
    this.finishedById.delete(item.id);
    this.byToken.delete(item.token);
  }
}
