import type { Address } from '../../common/net/address.js';
import type { ProfileTarget } from '../../proto/gen/hearth/v1/application.js';
import type {
  ExtraMemory,
  ResourceAmount,
  ResourceRequest,
} from '../../proto/gen/hearth/v1/resources.js';
import { CLASS_QUESTION } from '../releases/class-check.js';
import {
  customResources,
  executorSizeWithoutProfile,
  targetsWithoutProfiles,
} from '../releases/older-messages.js';
import { readReference } from '../rpc/endpoint-reference.js';
import type { JavaValue } from '../serialization/reader.js';
import {
  asBoolean,
  asClass,
  asCount,
  asEntries,
  asObject,
  asOption,
  asSeq,
  asString,
  field,
} from '../serialization/scala-reading.js';
import { CHECK_EXISTENCE, type ClassUids, deployMessage } from './classes.js';

export interface JvmCommand {
  mainClass: string;
  arguments: string[];
  environment: Record<string, string>;
  classPath: string[];
  libraryPath: string[];
  javaOptions: string[];
}

export interface SparkApplication {
  name: string;
  user: string;
  maxCores?: number;
  initialExecutors?: number;
  uiUrl: string;
  executor: ResourceRequest;
  command: JvmCommand;
}

export interface SubmitRequest {
  applicationFile: string;
  resources: ResourceRequest;
  supervise: boolean;
  command: JvmCommand;
}

/** What drivers and spark-submit send to a master. */
export type Incoming =
  | { kind: 'CheckExistence'; name: string }
  | { kind: 'RegisterApplication'; application: SparkApplication; driver: Address }
  | { kind: 'RequestExecutors'; appId: string; profiles: ProfileTarget[] }
  | { kind: 'KillExecutors'; appId: string; executorIds: number[] }
  | { kind: 'ShownClasses'; uids: ClassUids }
  | { kind: 'UnregisterApplication' | 'MasterChangeAcknowledged'; appId: string }
  | { kind: 'RequestSubmitDriver'; submission: SubmitRequest }
  | { kind: 'RequestKillDriver' | 'RequestDriverStatus'; driverId: string }
  | { kind: 'unsupported'; className: string };

/** By their names in a resource profile. */
const EXTRA_MEMORY = new Map<string, keyof ExtraMemory>([
  ['memoryOverhead', 'overheadMib'],
  ['offHeap', 'offHeapMib'],
  ['pyspark.memory', 'pythonMib'],
]);

export function readIncoming(message: JavaValue): Incoming {
  const { className } = asObject(message);
  // An id is null while the driver has not been told it.
  const text = (name: string): string => asString(field(message, name) ?? '');
  if (className === CHECK_EXISTENCE) return { kind: 'CheckExistence', name: text('name') };

  const kind = className.slice(className.indexOf('$') + 1);
  switch (className === deployMessage(kind) && kind) {
    case 'RegisterApplication':
      return {
        kind: 'RegisterApplication',
        application: readApplication(field(message, 'appDescription')),
        driver: readReference(field(message, 'driver')),
      };
    case 'RequestExecutors': {
      const profiles =
        targetsWithoutProfiles(message) ??
        asEntries(field(message, 'resourceProfileToTotalExecs')).map(readTarget);
      return { kind: 'RequestExecutors', appId: text('appId'), profiles };
    }
    case 'KillExecutors': {
      if (text('appId') === CLASS_QUESTION)
        return { kind: 'ShownClasses', uids: readClasses(field(message, 'executorIds')) };
      const ids = asSeq(field(message, 'executorIds'), asString);
      const executorIds = ids.filter((id) => /^\d{1,9}$/.test(id)).map(Number);
      return { kind: 'KillExecutors', appId: text('appId'), executorIds };
    }
    case 'UnregisterApplication':
      return { kind: 'UnregisterApplication', appId: text('appId') };
    case 'MasterChangeAcknowledged':
      return { kind: 'MasterChangeAcknowledged', appId: text('appId') };
    case 'RequestSubmitDriver':
      return {
        kind: 'RequestSubmitDriver',
        submission: readSubmission(field(message, 'driverDescription')),
      };
    case 'RequestKillDriver':
      return { kind: 'RequestKillDriver', driverId: text('driverId') };
    case 'RequestDriverStatus':
      return { kind: 'RequestDriverStatus', driverId: text('driverId') };
    default:
      return { kind: 'unsupported', className: className.slice(0, 200) };
  }
}

function readClasses(classes: JavaValue): ClassUids {
  return Object.fromEntries(
    asSeq(classes, asClass).map(({ className, uid }) => [className, String(uid)]),
  );
}

function readApplication(description: JavaValue): SparkApplication {
  return {
    name: asString(field(description, 'name')),
    user: asString(field(description, 'user')),
    maxCores: asOption(field(description, 'maxCores'), asCount),
    initialExecutors: asOption(field(description, 'initialExecutorLimit'), asCount),
    uiUrl: asString(field(description, 'appUiUrl')),
    executor:
      executorSizeWithoutProfile(description, readAmount) ??
      readExecutorSize(field(description, 'defaultProfile')),
    command: readCommand(field(description, 'command')),
  };
}

function readTarget([profile, total]: [JavaValue, JavaValue]): ProfileTarget {
  return {
    profileId: asCount(field(profile, '_id')),
    executor: readExecutorSize(profile),
    total: asCount(total),
  };
}

/** Cores and memory are 0 where the profile leaves them out. */
function readExecutorSize(profile: JavaValue): ResourceRequest {
  const size: ResourceRequest = { cores: 0, memoryMib: 0, custom: [] };
  for (const [, request] of asEntries(field(profile, 'executorResources'))) {
    const { name, amount } = readAmount(request);
    const part = EXTRA_MEMORY.get(name);
    // Drivers send an off-heap size of 0 even if the user set none.
    if (amount === 0 && part !== 'overheadMib') continue;
    if (name === 'cores') size.cores = amount;
    else if (name === 'memory') size.memoryMib = amount;
    else if (part) (size.extraMemory ??= {})[part] = amount;
    else size.custom.push({ name, amount });
  }
  return size;
}

function readAmount(request: JavaValue): ResourceAmount {
  return {
    name: asString(field(request, 'resourceName')),
    amount: asCount(field(request, 'amount')),
  };
}

function readSubmission(description: JavaValue): SubmitRequest {
  return {
    applicationFile: asString(field(description, 'jarUrl')),
    resources: {
      cores: asCount(field(description, 'cores')),
      memoryMib: asCount(field(description, 'mem')),
      custom: customResources(description, 'resourceReqs', readAmount),
    },
    supervise: asBoolean(field(description, 'supervise')),
    command: readCommand(field(description, 'command')),
  };
}

function readCommand(command: JavaValue): JvmCommand {
  const strings = (name: string): string[] => asSeq(field(command, name), asString);
  const variables = asEntries(field(command, 'environment'));
  return {
    mainClass: asString(field(command, 'mainClass')),
    arguments: strings('arguments'),
    environment: Object.fromEntries(
      variables.map(([name, value]) => [asString(name), asString(value)]),
    ),
    classPath: strings('classPathEntries'),
    libraryPath: strings('libraryPathEntries'),
    javaOptions: strings('javaOpts'),
  };
}
