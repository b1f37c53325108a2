/** How often something happened, and how long it took in all. */
class Timing {
  count = 0;
  totalMs = 0;

  since(startMs: number): void {
    this.count++;
    this.totalMs += performance.now() - startMs;
  }
}

export class BlockServerStats {
  connections = 0;
  /** Connections that have authenticated, or need not. */
  sessions = 0;
  /** Asked for and not yet sent. */
  blocksInTransfer = 0;
  blocksSent = 0;
  bytesSent = 0;
  failures = 0;
  readonly opens = new Timing();
  readonly registrations = new Timing();
}
