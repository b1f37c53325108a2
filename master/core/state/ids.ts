import { idTimestamp } from '../../../common/format.js';
import type { ChildId } from '../../../proto/gen/hearth/v1/child.js';
import type { World } from './state.js';

const MAX_NAME_ID_LENGTH = 100;
/** Each is stored for good. Past this many, every id from a name gets a number. */
const MAX_NAME_IDS = 10_000;

export function childKey({ ownerId, executorId }: ChildId): string {
  return executorId === undefined ? ownerId : `${ownerId}/${executorId}`;
}

export function applicationId(world: World, number: number, name: string): string {
  const { appIdPattern, appNumberModulo, useAppNameAsAppId } = world.config;
  const fromName = useAppNameAsAppId && idFromName(name);
  if (!fromName)
    return unused(
      world,
      formatId(appIdPattern, world.clock.nowMs, number % appNumberModulo),
      number,
    );
  if (world.nameIds.size >= MAX_NAME_IDS || mayHaveBeenGiven(world, fromName, number))
    return unused(world, `${fromName}-${number}`, number);
  const id = unused(world, fromName, number);
  world.nameIds.add(fromName);
  world.records.saveNameId(fromName);
  return id;
}

export function driverId(world: World, number: number): string {
  return unused(world, formatId(world.config.driverIdPattern, world.clock.nowMs, number), number);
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

/** As a name, or as a name with the number of an earlier application. */
function mayHaveBeenGiven(world: World, id: string, number: number): boolean {
  if (world.nameIds.has(id)) return true;
  const [, name, suffix] = /^(.+)-(\d+)$/.exec(id) ?? [];
  return name !== undefined && Number(suffix) < number && mayHaveBeenGiven(world, name, number);
}

function unused(world: World, id: string, number: number): string {
  const taken = world.application(id) ?? world.driver(id) ?? world.nameIds.has(id);
  return taken ? unused(world, `${id}-${number}`, number) : id;
}
