// What work has held, used and waited for. None of it is counted unless the master keeps a history.
import { addHolder } from '../../../common/usage-figures.js';
import { type HistoryTicket, WorkUsage } from '../../../proto/gen/hearth/v1/usage.js';
import type { Application, Driver, Executor, Work } from './model.js';
import type { State } from './state.js';

/**
 * How often the causes of a wait are stored. A new leader may lack the causes for this many
 * seconds.
 */
const STORE_WAITS_EVERY_S = 30;
const MAX_SUMMARY_LENGTH = 500;

export function historyTicket(state: State, work: Work): HistoryTicket | undefined {
  const { history, proxyUrl } = state.config;
  return (
    history && {
      ownerStartedAtMs: work.kind === 'driver' ? work.submittedAtMs : work.startedAtMs,
      logTailBytes: history.logTailBytes,
      pagesUrl: proxyUrl || state.options.webUiUrl,
      queue: state.queues.areConfigured ? work.terms.queue.name : '',
    }
  );
}

/** Has ended work filed in the history once the event in hand is stored. A repeat replaces it. */
export function file(state: State, work: Work): void {
  if (state.config.history) state.unfiled.add(work);
}

export function notePlacement(state: State, driver: Driver): void {
  if (!state.config.history) return;
  ledgerOf(driver).placedAtMs = state.clock.nowMs;
  driver.totals = undefined;
}

/** Call it before the executor is removed. */
export function noteExecutorEnd(state: State, { application, info }: Executor): void {
  if (!state.config.history) return;
  addHolder(ledgerOf(application), info, state.clock.nowMs);
  if (state.applications.get(application.id) === application) state.records.saveStatus(application);
  if (application.endedAtMs && application.executors.size === 1) file(state, application);
}

/** Charges the time since the last review to the reasons that it gave. */
export function noteWaits(state: State, elapsedMs: number): void {
  if (!state.config.history) return;
  for (const work of [...state.applications.active.values(), ...state.drivers.waiting]) {
    if (!work.reason) continue;
    const { code, summary } = work.reason;
    const { waits } = ledgerOf(work);
    let wait = waits.find((each) => each.code === code);
    if (!wait) waits.push((wait = { code, summary, seconds: 0 }));
    const period = (seconds: number): number => Math.ceil(seconds / STORE_WAITS_EVERY_S);
    const before = period(wait.seconds);
    wait.summary = summary.slice(0, MAX_SUMMARY_LENGTH);
    wait.seconds += elapsedMs / 1000;
    if (period(wait.seconds) === before) continue;
    if (work.kind === 'driver') state.records.saveDriver(work);
    else state.records.saveStatus(work);
  }
}

/** Up to now, with the processes that still run. */
export function usageOf(state: State, work: Work): WorkUsage | undefined {
  if (!state.config.history) return undefined;
  const { nowMs } = state.clock;
  const usage = WorkUsage.create(ledgerOf(work));
  if (work.kind === 'application') {
    for (const { info } of work.executors.values()) addHolder(usage, info, nowMs);
    return { ...usage, dynamicAllocation: hasDynamicAllocation(work) };
  }
  if (!work.workerId) return { ...usage, placedAtMs: 0 };
  addHolder(usage, { ...work, startedAtMs: usage.placedAtMs || work.submittedAtMs }, nowMs);
  return usage;
}

/** Work from before the history was turned on has no ledger, but may have ended executors. */
function ledgerOf(work: Work): WorkUsage {
  if (work.usage) return work.usage;
  const usage = (work.usage = WorkUsage.create({ figures: {} }));
  if (work.kind === 'application')
    for (const info of work.endedExecutors.values()) addHolder(usage, info, info.endedAtMs);
  return usage;
}

/** A Spark driver names a first target only under dynamic allocation. */
function hasDynamicAllocation({ description }: Application): boolean {
  const { allocation, spark, initialExecutors } = description;
  return allocation !== undefined || (spark !== undefined && initialExecutors !== undefined);
}
