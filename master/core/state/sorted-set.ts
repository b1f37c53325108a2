const MAX_CHUNK_LENGTH = 256;

/**
 * Items in order, kept in short sorted chunks so that a change moves a few hundred entries at
 * most. No two items may compare equal, and none may change its place while it is a member.
 */
export class SortedSet<T> implements Iterable<T> {
  size = 0;
  private readonly chunks: T[][] = [];

  constructor(readonly compare: (a: T, b: T) => number) {}

  first(): T | undefined {
    return this.chunks[0]?.[0];
  }

  add(item: T): void {
    if (this.size++ === 0) return void this.chunks.push([item]);
    const at = Math.min(this.chunkIndex(item), this.chunks.length - 1);
    const chunk = this.chunks[at]!;
    chunk.splice(this.indexIn(chunk, item), 0, item);
    if (chunk.length > MAX_CHUNK_LENGTH)
      this.chunks.splice(at + 1, 0, chunk.splice(MAX_CHUNK_LENGTH / 2));
  }

  delete(item: T): void {
    const at = this.chunkIndex(item);
    const chunk = this.chunks[at];
    if (!chunk) return;
    const index = this.indexIn(chunk, item);
    if (chunk[index] !== item) return;
    this.size--;
    if (chunk.length === 1) this.chunks.splice(at, 1);
    else chunk.splice(index, 1);
  }

  *[Symbol.iterator](): Iterator<T> {
    for (const chunk of this.chunks) yield* chunk;
  }

  /** The first item that passes the test, from the place of `from`, which need not be a member. */
  find(from: T | undefined, test: (item: T) => boolean): T | undefined {
    const { chunks } = this;
    let at = from === undefined ? 0 : this.chunkIndex(from);
    let index = from === undefined ? 0 : this.indexIn(chunks[at] ?? [], from);
    for (; at < chunks.length; at++, index = 0) {
      const chunk = chunks[at]!;
      for (; index < chunk.length; index++) if (test(chunk[index]!)) return chunk[index];
    }
    return undefined;
  }

  /** Every item once, beginning at this position and wrapping round. */
  *ringFrom(position: number): Generator<T> {
    if (this.size === 0) return;
    let at = 0;
    let index = position % this.size;
    while (index >= this.chunks[at]!.length) index -= this.chunks[at++]!.length;
    for (let left = this.size; left > 0; left--) {
      yield this.chunks[at]![index]!;
      if (++index < this.chunks[at]!.length) continue;
      index = 0;
      at = (at + 1) % this.chunks.length;
    }
  }

  /** How many items come before this one. */
  positionOf(item: T): number {
    const at = this.chunkIndex(item);
    let position = this.indexIn(this.chunks[at] ?? [], item);
    for (let earlier = 0; earlier < at; earlier++) position += this.chunks[earlier]!.length;
    return position;
  }

  // These two searches are the hottest code in placement, so they take no callback.
  private chunkIndex(item: T): number {
    const { chunks, compare } = this;
    let low = 0;
    for (let high = chunks.length; low < high;) {
      const middle = (low + high) >>> 1;
      const chunk = chunks[middle]!;
      if (compare(chunk[chunk.length - 1]!, item) < 0) low = middle + 1;
      else high = middle;
    }
    return low;
  }

  private indexIn(chunk: T[], item: T): number {
    const { compare } = this;
    let low = 0;
    for (let high = chunk.length; low < high;) {
      const middle = (low + high) >>> 1;
      if (compare(chunk[middle]!, item) < 0) low = middle + 1;
      else high = middle;
    }
    return low;
  }
}
