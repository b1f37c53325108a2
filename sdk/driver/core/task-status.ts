/** What decides where a task may run. */
export interface TaskStatus {
  readonly partition: number;
  /** Waits for a slot. */
  pending: boolean;
  failures: number;
}
