// A thread of an executor, which runs users' code: one task at a time.
import { parentPort, workerData } from 'node:worker_threads';
import type { StageSpec } from '../plan/stage-spec.js';
import { decodeRecord } from '../shuffle/record-reader.js';
import { RunningTask } from './running-task.js';
import { TaskRunner } from './task-runner.js';
import { ThreadLink } from './thread-link.js';
import type { FromThread, ThreadSetup, ToThread, Work } from './thread-messages.js';
import { TicketBoard } from './ticket-board.js';

const port = parentPort!;
const { setup, tickets } = workerData as { setup: ThreadSetup; tickets: SharedArrayBuffer };
const board = new TicketBoard(tickets);
const link = new ThreadLink((message) => port.postMessage(message, transferables(message)));
const runner = new TaskRunner(setup);
const stages = new Map<number, StageSpec>();
const queue: [ticket: number, task: RunningTask][] = [];
let running: RunningTask | undefined;

port.on('message', (message: ToThread) => {
  switch (message.kind) {
    case 'work':
      return accept(message);
    case 'stop':
      return process.exit();
    case 'kill':
      return running?.launch.taskId === message.taskId ? running.abort() : undefined;
    case 'answer':
      return link.replied(message.answer.questionId, message.answer.answer);
    case 'reply':
      return link.replied(message.questionId, message.reply);
  }
});

function accept(work: Work): void {
  for (const stageId of work.forgetStageIds) stages.delete(stageId);
  for (const [stageId, plan] of work.stages) stages.set(stageId, decodeRecord(plan) as StageSpec);
  for (const [ticket, launch] of work.tasks) {
    const spec = stages.get(launch.stageId)!;
    queue.push([ticket, new RunningTask(launch, spec, ticket, { setup, board, link })]);
  }
  if (!running) void drain();
}

async function drain(): Promise<void> {
  for (let next = queue.shift(); next; next = queue.shift()) {
    const [ticket, task] = next;
    if (!board.take(ticket)) continue;
    running = task;
    link.post({ kind: 'report', report: await runner.run(task) });
  }
  running = undefined;
}

function transferables(message: FromThread): ArrayBuffer[] {
  if (message.kind !== 'write-cache') return [];
  return message.chunks.map(({ buffer }) => buffer as ArrayBuffer);
}
