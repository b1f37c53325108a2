import { UserError } from '../errors.js';
import { formatDuration } from '../format.js';

const STEPS = 8;
const MIN_REDIAL_MS = 3000;
const MAX_REDIAL_MS = 10_000;

/**
 * Calls back once a peer has been silent for the limit. It counts steps instead of reading a clock,
 * so a pause of this process, in which it could not listen, is not held against the peer.
 */
export class SilenceTimer {
  private readonly timer: NodeJS.Timeout;
  private steps = 0;
  private stopped = false;

  constructor(limitMs: number, onSilent: () => void) {
    const step = (): void => {
      if (++this.steps < STEPS) return;
      this.stop();
      onSilent();
    };
    this.timer = setInterval(step, Math.ceil(limitMs / STEPS));
  }

  heard(): void {
    this.steps = 0;
    if (!this.stopped) this.timer.refresh();
  }

  stop(): void {
    this.stopped = true;
    clearInterval(this.timer);
  }
}

export function noAnswer(limitMs: number): UserError {
  return new UserError(`no answer in ${formatDuration(limitMs)}`, 'unavailable');
}

/** Rejects as `unavailable` if the peer's answer takes longer than the limit. */
export function unlessSilent<T>(answer: Promise<T>, limitMs: number): Promise<T> {
  return new Promise((resolve, reject) => {
    const timer = new SilenceTimer(limitMs, () => reject(noAnswer(limitMs)));
    void answer.then(resolve, reject).finally(() => timer.stop());
  });
}

/** The limit holds for each message, and leaves out the time that the reader takes. */
export async function* whileFlowing<T>(
  messages: AsyncIterable<T>,
  limitMs: number,
): AsyncGenerator<T, void> {
  const iterator = messages[Symbol.asyncIterator]();
  for (;;) {
    const next = await unlessSilent(iterator.next(), limitMs);
    if (next.done) return;
    yield next.value;
  }
}

/**
 * The silence after which a master is dialled anew, given the timeout that is at stake. TCP doubles
 * its wait after each lost packet, so a new connection finds a healed network much sooner.
 */
export function redialAfterMs(timeoutMs: number): number {
  return Math.min(MAX_REDIAL_MS, Math.max(MIN_REDIAL_MS, timeoutMs / 4));
}
