const KEPT_PER_COST = 50;
const MAX_KEPT_MS = 2000;

/**
 * Reuses a result for fifty times as long as it took to make. So a small cluster's pages are
 * always fresh, and a large one's cost the master the same however many are open.
 */
export function briefly<T>(make: () => T): () => T {
  let kept: { value: T } | undefined;
  return () => {
    if (kept) return kept.value;
    const startMs = performance.now();
    kept = { value: make() };
    const keptMs = Math.min(MAX_KEPT_MS, KEPT_PER_COST * (performance.now() - startMs));
    setTimeout(() => (kept = undefined), keptMs).unref();
    return kept.value;
  };
}
