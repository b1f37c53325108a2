import type { Logger } from './log.js';
import { takeReadinessChannels } from './readiness.js';
import { onSignals } from './signals.js';

export interface Daemon {
  /** Where it serves, by label: "master", "web UI". */
  readonly urls: Record<string, string>;
  /** Resolves, with an exit code, if the daemon decides to end; `stop` is then called. */
  readonly ended?: Promise<number>;
  /** For a worker: whether a master has accepted it. */
  readonly hasJoined?: () => boolean;
  /** A restart leaves running work alone; leaving ends it. */
  stop(intent: 'leave' | 'restart'): Promise<void>;
}

const STOP_SIGNALS = { SIGTERM: 'leave', SIGINT: 'leave', SIGHUP: 'restart' } as const;

/** Runs a daemon until a signal stops it or it ends by itself, and returns the exit code. */
export async function runDaemon(log: Logger, start: () => Promise<Daemon>): Promise<number> {
  // Installed first, so that a signal during start-up still gets a clean stop.
  const signalled = new Promise<keyof typeof STOP_SIGNALS>((resolve) => {
    onSignals(['SIGTERM', 'SIGINT', 'SIGHUP'], resolve);
    // Only with an IPC channel: a `hearth dev` that is killed must leave no daemon behind.
    process.once('disconnect', () => resolve('SIGTERM'));
  });
  const announceReady = takeReadinessChannels(log);
  const daemon = await start();
  log.info(daemon.urls, 'serving');
  await announceReady(daemon.urls);

  const cause = await Promise.race(daemon.ended ? [signalled, daemon.ended] : [signalled]);
  const bySignal = typeof cause === 'string';
  log.info(bySignal ? { signal: cause } : { exitCode: cause }, 'stopping');
  await daemon.stop(bySignal ? STOP_SIGNALS[cause] : 'leave');
  log.info('stopped');
  return bySignal ? 0 : cause;
}
