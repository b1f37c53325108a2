import type { VNode } from 'preact';
import type { StageProgress } from '../../../../proto/gen/hearth/v1/application.js';
import type { ListRules } from '../../listing.js';
import type { ApplicationData } from '../../page-data.js';
import type { Timed } from '../requests.js';
import { durationMs, timeColumns } from '../lists/columns.js';
import { LocalList } from '../lists/list.js';
import type { Column } from '../lists/table.js';
import { Meter } from '../widgets.js';

export function Stages({ info, stages, nowMs }: Timed<ApplicationData>): VNode {
  const rules: ListRules<StageProgress> = {
    text: (row) => `${row.name} ${row.failure}`,
    sorts: {
      name: (row) => row.name,
      job: (row) => row.jobId,
      stage: (row) => row.stageId,
      done: (row) => row.succeededTasks / Math.max(1, row.totalTasks),
      running: (row) => row.runningTasks,
      failed: (row) => row.failedTasks,
      started: (row) => row.startedAtMs,
      time: (row) => durationMs(row, nowMs),
    },
  };
  const columns: Column<StageProgress>[] = [
    { title: 'Name', sort: 'name', look: 'name', cell: (row) => row.name },
    { title: 'Job', sort: 'job', cell: (row) => row.jobId },
    {
      title: 'Stage',
      sort: 'stage',
      cell: (row) => (row.attempt > 0 ? `${row.stageId} (retry ${row.attempt})` : row.stageId),
    },
    { title: 'Tasks done', sort: 'done', cell: progress },
    { title: 'Running', sort: '-running', look: 'number', cell: (row) => row.runningTasks },
    { title: 'Failed', sort: '-failed', look: 'number', cell: (row) => row.failedTasks },
    ...timeColumns(nowMs),
  ];
  return (
    <LocalList
      title="Stages"
      rows={stages.toSorted((a, b) => b.startedAtMs - a.startedAtMs)}
      rules={rules}
      columns={columns}
      keyOf={(row) => `${row.stageId}.${row.attempt}`}
      noteOf={(row) => (row.failure ? { tone: 'bad', text: row.failure } : undefined)}
      empty={
        info!.spark
          ? "A Spark application's stages are in its own Spark UI."
          : 'It has run no stage yet.'
      }
    />
  );
}

function progress({ succeededTasks, totalTasks, failure }: StageProgress): VNode {
  return (
    <Meter
      used={succeededTasks}
      total={totalTasks}
      look={failure ? 'wide bad' : 'wide good'}
      text={`${succeededTasks} of ${totalTasks}`}
    />
  );
}
