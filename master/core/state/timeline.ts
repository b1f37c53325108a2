import type { TimelineEntry } from '../../../proto/gen/hearth/v1/cluster.js';
import type { Application } from './model.js';
import type { State } from './state.js';

const MAX_TIMELINE_ENTRIES = 200;

export function addToTimeline(
  state: State,
  { timeline }: Application,
  entry: Pick<TimelineEntry, 'kind' | 'message'> & Partial<TimelineEntry>,
): void {
  timeline.push({ atMs: state.clock.nowMs, host: '', ...entry });
  if (timeline.length > MAX_TIMELINE_ENTRIES) timeline.shift();
}
