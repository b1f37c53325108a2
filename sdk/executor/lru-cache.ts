/** Keeps what was used last, within a budget. The newest stays until another comes, whatever its size. */
export class LruCache<T> {
  /** Least recently used first. */
  private readonly entries = new Map<string, { value: T; sizeBytes: number }>();
  private sizeBytes = 0;

  constructor(
    private readonly budgetBytes: number,
    private readonly mostEntries: number,
  ) {}

  get(id: string): T | undefined {
    const entry = this.entries.get(id);
    if (!entry) return undefined;
    this.entries.delete(id);
    this.entries.set(id, entry);
    return entry.value;
  }

  put(id: string, value: T, sizeBytes: number): void {
    this.remove(id);
    this.makeRoom(sizeBytes);
    this.entries.set(id, { value, sizeBytes });
    this.sizeBytes += sizeBytes;
  }

  makeRoom(sizeBytes: number): void {
    for (const id of this.entries.keys()) {
      const fits = this.sizeBytes + sizeBytes <= this.budgetBytes;
      if (fits && this.entries.size < this.mostEntries) return;
      this.remove(id);
    }
  }

  remove(id: string): void {
    this.sizeBytes -= this.entries.get(id)?.sizeBytes ?? 0;
    this.entries.delete(id);
  }
}
