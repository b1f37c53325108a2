import type { Command } from 'commander';
import { UserError } from '../../common/errors.js';
import { stateName } from '../../common/format.js';
import { workerStateName } from '../../common/web/worker-state.js';
import { ApplicationState } from '../../proto/gen/hearth/v1/application.js';
import {
  type ApplicationInfo,
  type ClusterStatus,
  type DriverInfo,
  DriverState,
  type WorkerInfo,
  WorkerState,
} from '../../proto/gen/hearth/v1/cluster.js';

export interface Filters {
  user?: string;
  queue?: string;
  name?: string;
  state?: string;
  label?: string;
}

const STATES = [
  ...new Set([ApplicationState, DriverState, WorkerState].flatMap(Object.values).map(stateName)),
  'DRAINED',
  'STOPPED',
  'CORDONED',
].filter((state) => !['UNSPECIFIED', 'UNRECOGNIZED'].includes(state));

export function withFilters(command: Command): Command {
  return command
    .option('--user <name>', "only this user's applications and drivers")
    .option('--queue <name>', 'only those in this queue, or in one inside it')
    .option('--name <text>', 'only those with this in their name, in any letter case')
    .option('--state <states>', 'only work and workers in these states, such as waiting,failed')
    .option('--label <label>', 'only the workers with this label');
}

/** Undefined if no filter is given. */
export function parseFilters({
  user,
  queue,
  name,
  state,
  label,
}: Filters): ((status: ClusterStatus) => ClusterStatus) | undefined {
  const isAboutWork = (user ?? queue ?? name) !== undefined;
  if (!isAboutWork && (state ?? label) === undefined) return undefined;
  if (isAboutWork && label !== undefined)
    throw new UserError(
      '--label picks workers, but --user, --queue and --name pick work. Give one kind.',
    );
  const states = state?.split(',').map(parseState);
  const isIn = (...own: string[]): boolean => states?.some((each) => own.includes(each)) ?? true;
  const wanted = label?.trim().toLowerCase();

  const keepsWork = (work: ApplicationInfo | DriverInfo): boolean =>
    label === undefined &&
    (user === undefined || work.user === user) &&
    (queue === undefined ||
      `${work.queue ?? 'default'}.`.toLowerCase().startsWith(`${queue.toLowerCase()}.`)) &&
    work.name.toLowerCase().includes(name?.toLowerCase() ?? '') &&
    // A driver that waits is SUBMITTED, which whoever looks for waiting work must not miss.
    isIn(stateName(work.state), work.state === DriverState.SUBMITTED ? 'WAITING' : '');
  const keepsWorker = (worker: WorkerInfo): boolean =>
    !isAboutWork &&
    (wanted === undefined ||
      worker.description!.labels.some((each) => [each, each.split('=')[0]].includes(wanted))) &&
    isIn(workerStateName(worker), stateName(worker.state), worker.cordon ? 'CORDONED' : '');
  return (status) => ({
    ...status,
    workers: status.workers.filter(keepsWorker),
    applications: status.applications.filter(keepsWork),
    drivers: status.drivers.filter(keepsWork),
  });
}

function parseState(text: string): string {
  const state = text.trim().toUpperCase();
  if (STATES.includes(state)) return state;
  throw new UserError(
    `--state is "${text}", but must be among ${STATES.join(', ').toLowerCase()}.`,
  );
}
