import type { Logger } from './log.js';
import { Readiness } from './readiness.js';
import { onSignals } from './signals.js';

export interface Daemon {
  /** Where it serves, by label: "master", "web UI". */
  readonly urls: Record<string, string>;
  /** Resolves, with an exit code, if the daemon decides to end; `stop` is then called. A failure ends no work. */
  readonly ended?: Promise<number>;
  /** Further `label: value` lines for whoever started it. */
  readonly notes?: string[];
  /** For a worker: whether a master has accepted it. */
  readonly hasJoined?: () => boolean;
  /** A restart leaves running work alone; leaving ends it. */
  stop(intent: 'leave' | 'restart'): Promise<void>;
}

const JOIN_POLL_MS = 100;
const STOP_SIGNALS = { SIGTERM: 'leave', SIGINT: 'leave', SIGHUP: 'restart' } as const;

/** Runs a daemon until a signal stops it or it ends by itself, and returns the exit code. */
export async function runDaemon(log: Logger, start: () => Promise<Daemon>): Promise<number> {
  // Installed first, so that a signal during start-up still gets a clean stop.
  const signalled = new Promise<keyof typeof STOP_SIGNALS>((resolve) => {
    onSignals(['SIGTERM', 'SIGINT', 'SIGHUP'], resolve);
    // Only with an IPC channel: a `hearth dev` that is killed must leave no daemon behind.
    process.once('disconnect', () => resolve('SIGTERM'));
  });
  const readiness = new Readiness(log);
  const daemon = await start();
  log.info(daemon.urls, 'serving');
  await readiness.announce(daemon.urls, daemon.notes);
  if (readiness.hasFile && daemon.hasJoined) reportJoining(daemon.hasJoined, readiness);

  const cause = await Promise.race(daemon.ended ? [signalled, daemon.ended] : [signalled]);
  const bySignal = typeof cause === 'string';
  log.info(bySignal ? { signal: cause } : { exitCode: cause }, 'stopping');
  // Only a drain ends a daemon well without a signal, and a restart must leave that one down.
  if (cause === 0) await readiness.add('drained: yes');
  const ownIntent = cause === 0 ? 'leave' : 'restart';
  await daemon.stop(bySignal ? STOP_SIGNALS[cause] : ownIntent);
  log.info('stopped');
  return bySignal ? 0 : cause;
}

function reportJoining(hasJoined: () => boolean, readiness: Readiness): void {
  const timer = setInterval(() => {
    if (!hasJoined()) return;
    clearInterval(timer);
    void readiness.add('joined: yes');
  }, JOIN_POLL_MS).unref();
}
