/** LMDB maps its files, so a damaged one ends the reader with one of these instead of an error. */
export function isFaultSignal(signal: string | null | undefined): boolean {
  return /^SIG(SEGV|BUS|ABRT|FPE)$/.test(signal ?? '');
}
