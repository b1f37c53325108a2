import { constants } from 'node:os';
import { messageOf } from '../../../common/errors.js';
import type { ApplicationEnding } from '../../../common/event-log/events.js';
import { onSignals } from '../../../common/signals.js';

/** Why an application ends. */
export interface Ending {
  state: ApplicationEnding;
  exitCode: number;
  /** For the master and the event log; absent after success. */
  failure?: string;
  /** To show to the user. */
  error?: Error;
}

const STOP_SIGNALS = ['SIGINT', 'SIGTERM', 'SIGHUP'] as const;

/** A job sets its exit code by returning it, or through process.exitCode. */
export function returned(value: unknown): Ending {
  const code = Number.isInteger(value) ? (value as number) : Number(process.exitCode ?? 0);
  if (code === 0) return { state: 'FINISHED', exitCode: 0 };
  // The system keeps only the lowest byte, which would turn 256 into success.
  const exitCode = code > 0 && code < 256 ? code : 1;
  return { state: 'FAILED', exitCode, failure: `The job ended with exit code ${code}.` };
}

/** The code of `process.exit` is the system's to cut to its lowest byte. */
export function exited(code: number): Ending {
  return returned(code & 0xff);
}

export function threw(thrown: unknown, state: ApplicationEnding = 'FAILED'): Ending {
  const error = thrown instanceof Error ? thrown : new Error(`The job threw ${messageOf(thrown)}`);
  return { state, exitCode: 1, failure: error.message || error.name, error };
}

/** Reports signals and stray errors until the returned function is called. */
export function watchProcess(end: (ending: Ending) => void): () => void {
  let signalled = false;
  const onSignal = (signal: (typeof STOP_SIGNALS)[number]): void => {
    const exitCode = 128 + constants.signals[signal];
    if (signalled) process.exit(exitCode);
    signalled = true;
    end({ state: 'KILLED', exitCode, failure: `The driver was stopped by ${signal}.` });
  };
  const onError = (error: unknown): void => end(threw(error));
  const stopListening = onSignals(STOP_SIGNALS, onSignal);
  process.on('uncaughtException', onError);
  return () => {
    stopListening();
    process.off('uncaughtException', onError);
  };
}
