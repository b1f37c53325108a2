/** How long the finished tasks of a stage took. */
export class TaskTimes {
  private readonly durationsMs: number[] = [];
  private sortedCount = 0;
  private totalMs = 0;
  private totalRecords = 0;

  get medianMs(): number {
    const { durationsMs } = this;
    if (this.sortedCount < durationsMs.length) durationsMs.sort((a, b) => a - b);
    this.sortedCount = durationsMs.length;
    const middle = (durationsMs.length - 1) / 2;
    return (durationsMs[Math.floor(middle)]! + durationsMs[Math.ceil(middle)]!) / 2;
  }

  get recordsPerMs(): number {
    return this.totalMs > 0 ? this.totalRecords / this.totalMs : 0;
  }

  add(durationMs: number, recordsRead: number): void {
    this.durationsMs.push(durationMs);
    this.totalMs += durationMs;
    this.totalRecords += recordsRead;
  }
}
