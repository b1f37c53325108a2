import { hashKey, type Key } from './keys.js';

/** The high half of a fingerprint that other keys may share. */
export const INEXACT = -1;

/** Negative, as the high half of ASCII text never is. */
const INTEGER = -2;
const MAX_EXACT_LENGTH = 8;
const MAX_ASCII = 127;

/**
 * Writes two cells that equal keys share. A 32-bit integer or a short ASCII string is spelt out in
 * them, so that it is recognised without a visit to the stored key. Any other key gives its hash.
 */
export function writeFingerprint(key: Key, cells: Int32Array, at: number): void {
  if (typeof key === 'number' && (key | 0) === key) {
    cells[at] = key;
    cells[at + 1] = INTEGER;
    return;
  }
  if (typeof key === 'string' && key.length <= MAX_EXACT_LENGTH) {
    let low = 0;
    let high = 0;
    let index = 0;
    for (; index < key.length; index++) {
      const code = key.charCodeAt(index);
      // A NUL would look like no character at all.
      if (code === 0 || code > MAX_ASCII) break;
      high = (high << 8) | (low >>> 24);
      low = (low << 8) | code;
    }
    if (index === key.length) {
      cells[at] = low;
      cells[at + 1] = high;
      return;
    }
  }
  cells[at] = hashKey(key);
  cells[at + 1] = INEXACT;
}
