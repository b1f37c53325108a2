// How drivers and spark-submit before Spark 3.4 shape their messages. A message names its own
// fields, so no version is needed. Each reader returns undefined for the later shape.
import type { ProfileTarget } from '../../proto/gen/hearth/v1/application.js';
import type { ResourceAmount, ResourceRequest } from '../../proto/gen/hearth/v1/resources.js';
import type { ClassFile } from '../jar/class-file.js';
import type { JavaValue } from '../serialization/reader.js';
import { asCount, asObject, asOption, asSeq, field } from '../serialization/scala-reading.js';
import type { Layer } from '../serialization/writer.js';

type AmountReader = (request: JavaValue) => ResourceAmount;

function has(value: JavaValue, name: string): boolean {
  return asObject(value).fields.has(name);
}

/** Whether registrations with this ApplicationDescription hold a resource profile. */
export function registersProfile(description: ClassFile): boolean {
  return description.fields.some(({ name }) => name === 'defaultProfile');
}

/** Before 3.4, an application gives its executors' size in fields of its own. */
export function executorSizeWithoutProfile(
  description: JavaValue,
  readAmount: AmountReader,
): ResourceRequest | undefined {
  if (!has(description, 'memoryPerExecutorMB')) return undefined;
  return {
    cores: asOption(field(description, 'coresPerExecutor'), asCount) ?? 0,
    memoryMib: asCount(field(description, 'memoryPerExecutorMB')),
    custom: customResources(description, 'resourceReqsPerExecutor', readAmount),
  };
}

/** Before 3.4, RequestExecutors has one total. */
export function targetsWithoutProfiles(request: JavaValue): ProfileTarget[] | undefined {
  if (!has(request, 'requestedTotal')) return undefined;
  const executor = { cores: 0, memoryMib: 0, custom: [] };
  return [{ profileId: 0, executor, total: asCount(field(request, 'requestedTotal')) }];
}

/** Spark 2.4 has no such field. */
export function customResources(
  description: JavaValue,
  name: string,
  readAmount: AmountReader,
): ResourceAmount[] {
  const amounts = has(description, name) ? asSeq(field(description, name), readAmount) : [];
  return amounts.filter(({ amount }) => amount > 0);
}

/** Before 3.1, ExecutorUpdated has this in place of `workerHost`. A JVM skips the one that it lacks. */
export function workerLostField(hostIsGoing: boolean): Layer['fields'] {
  return { workerLost: hostIsGoing };
}
