import { idTimestamp } from '../../../common/format.js';
import type { State } from './state.js';

const MAX_NAME_ID_LENGTH = 100;
/** Each is stored for good. Past this many, every id from a name gets a number. */
const MAX_NAME_IDS = 10_000;

export function applicationId(state: State, number: number, name: string): string {
  const { appIdPattern, appNumberModulo, useAppNameAsAppId } = state.config;
  const fromName = useAppNameAsAppId && idFromName(name);
  if (!fromName)
    return unused(
      state,
      formatId(appIdPattern, state.clock.nowMs, number % appNumberModulo),
      number,
    );
  if (state.nameIds.size >= MAX_NAME_IDS || mayHaveBeenGiven(state, fromName, number))
    return unused(state, `${fromName}-${number}`, number);
  const id = unused(state, fromName, number);
  state.nameIds.add(fromName);
  state.records.saveNameId(fromName);
  return id;
}

export function driverId(state: State, number: number): string {
  return unused(state, formatId(state.config.driverIdPattern, state.clock.nowMs, number), number);
}

/** The part of Java's format syntax that the id patterns accept. */
function formatId(pattern: string, nowMs: number, counter: number): string {
  return pattern
    .replace(/%(1\$)?s/g, idTimestamp(nowMs))
    .replace(/%(?:2\$)?(\d*)d/g, (_, width: string) =>
      String(counter).padStart(Number(width), '0'),
    );
}

/** An id is a folder's name on every worker, so only harmless characters stay. */
function idFromName(name: string): string {
  return name
    .toLowerCase()
    .replace(/\s/g, '')
    .replace(/[^\w.-]|^[.-]/g, '_')
    .slice(0, MAX_NAME_ID_LENGTH);
}

/**
 * Whether an earlier application may have this id, either as its name or as its name with its
 * number added.
 */
function mayHaveBeenGiven(state: State, id: string, number: number): boolean {
  if (state.nameIds.has(id)) return true;
  const [, name, suffix] = /^(.+)-(\d+)$/.exec(id) ?? [];
  return name !== undefined && Number(suffix) < number && mayHaveBeenGiven(state, name, number);
}

function unused(state: State, id: string, number: number): string {
  const taken = state.work(id) ?? state.nameIds.has(id);
  return taken ? unused(state, `${id}-${number}`, number) : id;
}
