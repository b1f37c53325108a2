import type { ChildId, ChildReport, LogQuery } from '../../proto/gen/hearth/v1/child.js';
import { ChildState } from '../../proto/gen/hearth/v1/child.js';
import type { SparkInstallation } from '../../proto/gen/hearth/v1/resources.js';
import {
  type Drain,
  WorkerDescription,
  type WorkerMessage,
  type WorkerRegistration,
} from '../../proto/gen/hearth/v1/worker.js';
import {
  atMost,
  boundedDuration,
  checkHost,
  checkId,
  checkResources,
  checkWebUrl,
  encodesWithin,
  invalid,
  matches,
  oneLine,
  paragraph,
  present,
  whole,
  within,
} from './fields.js';
import { checkCordon, tidyHostUse } from './hosts.js';
import { checkLabels } from './scheduling.js';

const MAX_CHILDREN = 100_000;
const MAX_INSTALLATIONS = 32;
const MAX_DESCRIPTION_BYTES = 512 * 1024;
const MAX_LOG_BYTES = 1024 * 1024;

/** Throws, or returns the message with its display texts cut to size. */
export function checkWorkerMessage(message: WorkerMessage): WorkerMessage {
  const { kind } = message;
  switch (kind?.$case) {
    case 'register':
      return { kind: { $case: 'register', value: checkRegistration(kind.value) } };
    case 'report':
      return { kind: { $case: 'report', value: checkReport(kind.value) } };
    case 'drain':
      return { kind: { $case: 'drain', value: checkDrain(kind.value) } };
    case 'heartbeat':
      atMost('usage', kind.value.usage, MAX_CHILDREN);
      atMost(
        'application_ids',
        kind.value.embeddedShuffleService?.applicationIds ?? [],
        MAX_CHILDREN,
      );
      for (const { id, cpuCores } of kind.value.usage) {
        present('usage.id', id);
        if (!Number.isFinite(cpuCores)) throw invalid('usage.cpu_cores', 'a number');
      }
      atMost('kept_output', kind.value.keptOutput?.applicationIds ?? [], MAX_CHILDREN);
      kind.value.host &&= tidyHostUse(kind.value.host);
      return { kind: { $case: 'heartbeat', value: withShortNoSpace(kind.value) } };
    case 'logReply': {
      const { chunk, error } = kind.value;
      if (chunk) atMost('chunk.data', chunk.data, MAX_LOG_BYTES);
      return { kind: { $case: 'logReply', value: { ...kind.value, error: oneLine(error, 1000) } } };
    }
    default:
      return message;
  }
}

export function checkDrain({ deadlineInMs, undo }: Drain): Drain {
  if (deadlineInMs === undefined) return { undo };
  within("A drain's deadline", deadlineInMs, 0, Infinity);
  return { deadlineInMs: boundedDuration(Math.ceil(deadlineInMs)), undo };
}

export function checkLogQuery(query: LogQuery): LogQuery {
  checkChildId(present('child', query.child));
  matches('stream', query.stream, /^std(out|err)$/, '"stdout" or "stderr"');
  whole('offset', query.offset ?? 0, 0, Number.MAX_SAFE_INTEGER);
  const maxBytes = Math.min(query.maxBytes, MAX_LOG_BYTES);
  whole('max_bytes', maxBytes);
  return { ...query, maxBytes };
}

function checkRegistration(registration: WorkerRegistration): WorkerRegistration {
  const { children, applicationIds, highestEpoch, drain } = registration;
  const worker = present('worker', registration.worker);
  checkId('worker.id', worker.id);
  checkHost('worker.host', worker.host);
  whole('worker.port', worker.port, 0, 65535);
  checkWebUrl('worker.web_ui_url', worker.webUiUrl);
  checkResources('worker.capacity', present('worker.capacity', worker.capacity));
  checkLabels('worker.labels', worker.labels);
  atMost('worker.installations', worker.installations, MAX_INSTALLATIONS);
  worker.installations.forEach(checkInstallation);
  matches('worker.hearth_version', worker.hearthVersion, /^[\w.+-]{0,64}$/, 'a version');
  encodesWithin("The worker's description", WorkerDescription, worker, MAX_DESCRIPTION_BYTES);
  whole('highest_epoch', highestEpoch, 0, 2 ** 52);
  atMost('children', children, MAX_CHILDREN);
  atMost('application_ids', applicationIds, MAX_CHILDREN);
  for (const id of applicationIds) checkId('application_ids', id);
  return {
    ...withShortNoSpace(registration),
    children: children.map(checkReport),
    drain: drain && checkDrain(drain),
    cordon: registration.cordon && checkCordon(registration.cordon),
  };
}

function withShortNoSpace<T extends { noSpace?: string }>(message: T): T {
  return message.noSpace ? { ...message, noSpace: oneLine(message.noSpace, 1000) } : message;
}

function checkInstallation({ version, scalaVersion, fingerprint }: SparkInstallation): void {
  matches('installation.version', version, /^\w[\w.+-]{0,63}$/, 'a version');
  matches('installation.scala_version', scalaVersion, /^[\w.+-]{0,64}$/, 'a version');
  matches('installation.fingerprint', fingerprint, /^[\w-]{0,100}$/, 'a digest');
}

function checkChildId({ ownerId, executorId = 0 }: ChildId): void {
  checkId("An application's or driver's id", ownerId);
  whole("An executor's id", executorId);
}

export function checkReport(report: ChildReport): ChildReport {
  const { state, resources, problem, stderrExcerpt } = report;
  checkChildId(present('report.id', report.id));
  if (state === ChildState.UNSPECIFIED || state === ChildState.UNRECOGNIZED)
    throw invalid('report.state', 'a known state');
  if (resources) checkResources('report.resources', resources);
  if (!problem && !stderrExcerpt) return report;
  return {
    ...report,
    problem: problem && { ...problem, message: paragraph(problem.message, 2000) },
    stderrExcerpt: paragraph(stderrExcerpt, 4000),
  };
}
