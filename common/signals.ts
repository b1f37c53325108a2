import { closeSync, constants, fstatSync, openSync } from 'node:fs';
import { codeOf } from './errors.js';

const TERMINAL_CHECK_MS = 1000;
/** A shell may send its SIGHUP just before it lets go of the terminal. */
const SETTLE_MS = 300;
/** The shell and the kernel each send one, so all of this time belongs to the closing. */
const CLOSING_MS = 3000;

const hangUpListeners = new Set<() => void>();
let underNohup = false;

/** Calls the listener on each of these signals, until the returned function is called. */
export function onSignals<Signal extends NodeJS.Signals>(
  signals: readonly Signal[],
  listener: (signal: Signal) => void,
): () => void {
  const removals = signals.map((signal) => {
    const call = (): void => listener(signal);
    if (signal === 'SIGHUP' && underNohup) {
      hangUpListeners.add(call);
      return () => hangUpListeners.delete(call);
    }
    process.on(signal, call);
    return () => process.off(signal, call);
  });
  return () => removals.forEach((remove) => remove());
}

export function isUnderNohup(): boolean {
  return underNohup;
}

/**
 * Node forgets at its start that nohup had it ignore SIGHUP. What nohup leaves to be seen is a
 * process that belongs to a terminal but neither reads nor writes it. Such a process passes over
 * the SIGHUP of that terminal's closing, and obeys any other.
 */
export function honourNohup(): void {
  if (!hasTerminal() || [0, 1, 2].some(isTerminal)) return;
  underNohup = true;
  let closedAtMs: number | undefined;
  const look = (): void => {
    if (closedAtMs !== undefined || hasTerminal() !== false) return;
    closedAtMs = performance.now();
    clearInterval(watch);
  };
  const watch = setInterval(look, TERMINAL_CHECK_MS).unref();

  const judge = (receivedAtMs: number): void => {
    look();
    if (closedAtMs !== undefined && receivedAtMs - closedAtMs < CLOSING_MS) return;
    if (hangUpListeners.size === 0)
      process.removeAllListeners('SIGHUP').kill(process.pid, 'SIGHUP');
    for (const listener of hangUpListeners) listener();
  };
  process.on('SIGHUP', () => setTimeout(judge, SETTLE_MS, performance.now()));
}

/** Undefined if it could not look. */
function hasTerminal(): boolean | undefined {
  try {
    closeSync(openSync('/dev/tty', constants.O_RDONLY | constants.O_NONBLOCK));
    return true;
  } catch (error) {
    return ['ENXIO', 'EIO'].includes(codeOf(error) ?? '') ? false : undefined;
  }
}

function isTerminal(descriptor: number): boolean {
  return (
    fstatSync(descriptor).isCharacterDevice() && process.getBuiltinModule('tty').isatty(descriptor)
  );
}
