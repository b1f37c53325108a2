import { setTimeout as delay } from 'node:timers/promises';
import { messageOf, UserError } from '../../common/errors.js';
import { stateName } from '../../common/format.js';
import { isUnavailable } from '../../common/rpc/client.js';
import { LogChunk, type LogQuery } from '../../proto/gen/hearth/v1/child.js';
import { type DriverInfo, DriverState } from '../../proto/gen/hearth/v1/cluster.js';
import { printChildLogs } from '../follow-log.js';
import type { Leader } from './cluster-mode-leader.js';

const POLL_MS = 200;
const FIRST_NEWS_TIMEOUT_MS = 2000;
/** After a change of leader, a worker may take this long to return with an ended driver's log. */
const LOG_PATIENCE_MS = 15_000;
const ENDED: DriverState[] = [
  DriverState.FINISHED,
  DriverState.FAILED,
  DriverState.KILLED,
  DriverState.ERROR,
];

/** Tells the user what becomes of a submitted driver. */
export class DriverWatch {
  private lastNews = '';

  constructor(
    private readonly leader: Leader,
    private readonly note: (line: string) => void,
  ) {}

  /** Waits briefly for the driver's worker, or for the reason that it has none. */
  async glance(id: string): Promise<number> {
    const deadlineMs = Date.now() + FIRST_NEWS_TIMEOUT_MS;
    const driver = await this.until(
      id,
      (each) => Boolean(each.workerId || each.reason) || Date.now() > deadlineMs,
    );
    return driver.state === DriverState.ERROR ? 1 : 0;
  }

  /** Copies the driver's output to ours until it ends, and returns its exit code. */
  async follow(id: string): Promise<number> {
    const placed = await this.until(id, (driver) => driver.workerId !== '' || isOver(driver));
    if (placed.workerId) {
      const source = { readLog: (query: LogQuery) => this.readLog(query) };
      await printChildLogs(source, { ownerId: id }, true);
    }
    const { relaunchedAs, state, exitCode } = await this.until(id, isOver);
    if (relaunchedAs) return this.follow(relaunchedAs);
    return state === DriverState.FINISHED ? 0 : exitCode || 1;
  }

  private async until(id: string, condition: (driver: DriverInfo) => boolean): Promise<DriverInfo> {
    for (;;) {
      const driver = await this.look(id);
      if (condition(driver)) return driver;
      await delay(POLL_MS);
    }
  }

  private async look(id: string): Promise<DriverInfo> {
    const driver = await this.leader.call((cluster) => cluster.getDriver({ id }));
    // By the reason's code, as its numbers may change with every look.
    const news = `${id} ${driver.state} ${driver.reason?.code}`;
    if (news !== this.lastNews) describe(driver).forEach(this.note);
    this.lastNews = news;
    return driver;
  }

  /** Waits out a log that is not there yet or out of reach, and ends one that is gone for good. */
  private async readLog(query: LogQuery): Promise<LogChunk> {
    let giveUpAtMs = Infinity;
    for (;;) {
      const answer = await this.leader.call((cluster) =>
        cluster.readLog(query).catch((error: Error) => error),
      );
      if (!(answer instanceof Error)) return answer;
      if (answer instanceof UserError && ['denied', 'unauthenticated'].includes(answer.kind))
        throw answer;
      const driver = await this.look(query.child!.ownerId);
      const ranToItsEnd = driver.exitCode !== undefined;
      if (isOver(driver))
        giveUpAtMs = Math.min(
          giveUpAtMs,
          Date.now() + (ranToItsEnd ? (isUnavailable(answer) ? LOG_PATIENCE_MS : POLL_MS) : 0),
        );
      if (Date.now() >= giveUpAtMs) {
        if (ranToItsEnd)
          this.note(`The rest of its ${query.stream} cannot be read: ${messageOf(answer)}`);
        return LogChunk.create({ offset: query.offset, complete: true });
      }
      await delay(POLL_MS);
    }
  }
}

function isOver({ state, relaunchedAs }: DriverInfo): boolean {
  return ENDED.includes(state) || relaunchedAs !== '';
}

function describe({ id, state, reason, workerId, exitCode, relaunchedAs }: DriverInfo): string[] {
  if (relaunchedAs) return [`${id} lost its worker, and runs again as ${relaunchedAs}.`];
  if (state === DriverState.SUBMITTED && !reason) return [];
  const where = state === DriverState.RUNNING ? ` on ${workerId}` : '';
  const code = exitCode === undefined ? '' : ` with exit code ${exitCode}`;
  const headline = `${id} is ${stateName(state)}${where}${code}`;
  return reason
    ? [`${headline}: ${reason.summary}`, ...reason.details.map((line) => `  ${line}`)]
    : [`${headline}.`];
}
