import type { VNode } from 'preact';
import { stateName } from '../../../../common/format.js';
import type { ExecutorInfo } from '../../../../proto/gen/hearth/v1/application.js';
import type { TimelineEntry } from '../../../../proto/gen/hearth/v1/cluster.js';
import type { ApplicationData } from '../../page-data.js';
import type { Timed } from '../requests.js';
import { percentOf, type Span, type Step, StepChart } from './step-chart.js';
import { clockTime } from '../widgets.js';

const MAX_LANES = 200;
/** More lanes than this are drawn thin and unnumbered, so that all show at once. */
const MAX_NUMBERED_LANES = 10;

/** The executor count against its target, a lane for each executor, and the master's decisions. */
export function ExecutorTimeline({
  info,
  executors,
  timeline,
  nowMs,
}: Timed<ApplicationData>): VNode {
  const span = { fromMs: info!.startedAtMs, toMs: info!.endedAtMs || nowMs };
  const targets = timeline.flatMap(({ atMs, target }): Step[] =>
    target === undefined ? [] : [[atMs, target]],
  );
  return (
    <section class="card" aria-label="Timeline">
      <StepChart
        title="Timeline"
        used={{ label: 'executors', steps: executorCounts(executors, span) }}
        limit={{ label: 'target', steps: targets }}
        {...span}
      />
      <div class={`chart lanes ${executors.length > MAX_NUMBERED_LANES ? 'thin' : ''}`}>
        {executors.slice(-MAX_LANES).map((executor) => (
          <Lane key={executor.id} executor={executor} timeline={timeline} span={span} />
        ))}
      </div>
      <p class="row lane-keys">
        <small>
          One line for each{' '}
          {executors.length > MAX_LANES ? `of the last ${MAX_LANES} executors` : 'executor'}
        </small>
        <span class="key good end">running</span>
        <span class="key plain">ended</span>
        <span class="key bad">failed</span>
      </p>
      {timeline.length > 0 && (
        <ol class="decisions padded" tabIndex={0} aria-label="Decisions">
          {timeline.toReversed().map(({ atMs, message }) => (
            <li>
              <span class="muted id">{clockTime(atMs)}</span> {message}
            </li>
          ))}
        </ol>
      )}
    </section>
  );
}

function Lane({
  executor,
  timeline,
  span,
}: {
  executor: ExecutorInfo;
  timeline: TimelineEntry[];
  span: Span;
}): VNode {
  const life = { fromMs: executor.startedAtMs, toMs: executor.endedAtMs || span.toMs };
  const place = ({ fromMs, toMs }: Span): Record<string, string> => ({
    left: `${percentOf(span, fromMs)}%`,
    right: `${100 - percentOf(span, toMs)}%`,
  });
  return (
    <>
      <span class="lane-name">{executor.id}</span>
      <div
        class="lane"
        title={`Executor ${executor.id} on ${executor.host}: ${stateName(executor.state)}. ${executor.message}`}
      >
        <span class={laneTone(executor)} style={place(life)} />
        {exclusions(executor, timeline, life).map((excluded) => (
          <span class="excluded" title="Excluded" style={place(excluded)} />
        ))}
      </div>
    </>
  );
}

export function hasFailed({ state, endedAtMs, exitCode }: ExecutorInfo): boolean {
  return endedAtMs > 0 && stateName(state) !== 'KILLED' && exitCode !== 0;
}

function laneTone(executor: ExecutorInfo): string {
  if (!executor.endedAtMs) return stateName(executor.state) === 'RUNNING' ? 'good' : 'warn';
  return hasFailed(executor) ? 'bad' : 'plain';
}

function executorCounts(executors: ExecutorInfo[], { fromMs }: Span): Step[] {
  const changes = executors.flatMap(({ startedAtMs, endedAtMs }): Step[] =>
    endedAtMs
      ? [
          [startedAtMs, 1],
          [endedAtMs, -1],
        ]
      : [[startedAtMs, 1]],
  );
  const steps: Step[] = [[fromMs, 0]];
  for (const [atMs, change] of changes.sort(([a], [b]) => a - b))
    steps.push([atMs, steps.at(-1)![1] + change]);
  return steps;
}

/** The parts of an executor's life during which it, or its host, was excluded. */
function exclusions(executor: ExecutorInfo, timeline: TimelineEntry[], life: Span): Span[] {
  const own = timeline.filter(({ executorId, host }) =>
    executorId === undefined ? host === executor.host : executorId === executor.id,
  );
  return own.flatMap((entry, index) => {
    if (entry.kind !== 'TIMELINE_KIND_EXCLUDED') return [];
    const end = own
      .slice(index)
      .find(
        ({ kind, executorId }) =>
          kind === 'TIMELINE_KIND_READMITTED' && executorId === entry.executorId,
      );
    const excluded = {
      fromMs: Math.max(life.fromMs, entry.atMs),
      toMs: Math.min(life.toMs, end?.atMs ?? Infinity),
    };
    return excluded.fromMs <= excluded.toMs ? [excluded] : [];
  });
}
