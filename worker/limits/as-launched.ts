import { driverJvmOptions } from '../../common/config/java-options.js';
import { extrasOf, heapMib, limitMib } from '../../common/memory-parts.js';
import type { ChildSpec } from '../../proto/gen/hearth/v1/child.js';
import { JvmOptions, type Launch } from '../../proto/gen/hearth/v1/launch.js';
import type { ResourceAddresses, Resources } from '../../proto/gen/hearth/v1/resources.js';

const GPU = 'gpu';
const INDEX = /^\d+$/;

/** An older master grants only the heap, as does one that placed a child before limits were on. */
export function withExtraMemory(resources: Resources): Resources {
  if (resources.extraMemory) return resources;
  return { ...resources, memoryMib: limitMib(resources), extraMemory: extrasOf(resources) };
}

/**
 * The spec as launchers take it: with its heap for its memory and, if it was granted under limits,
 * with its own processors and GPUs for the host's. `capacity` is the worker's.
 */
export function asLaunched(
  spec: ChildSpec,
  capacity: Resources | undefined,
  workersDevices = process.env.CUDA_VISIBLE_DEVICES,
): ChildSpec {
  const { resources, launch } = spec;
  if (!resources?.extraMemory || !launch) return spec;
  const custom = resources.custom.map(renumbered);
  const environment = { ...launch.environment };
  if (capacity?.custom.some(({ name }) => name === GPU)) {
    const own = resources.custom.find(({ name }) => name === GPU)?.addresses ?? [];
    // Without limits too, a number would count among the devices that the worker itself sees.
    const devices = workersDevices ? workersDevices.split(',') : [];
    environment.CUDA_VISIBLE_DEVICES = own
      .map((address) => (INDEX.test(address) && devices[Number(address)]?.trim()) || address)
      .join(',');
  }
  return {
    ...spec,
    resources: { cores: resources.cores, memoryMib: heapMib(resources), custom },
    launch: { ...launch, environment, kind: withProcessorCount(launch.kind, resources.cores) },
  };
}

/** CUDA numbers the visible devices from 0, and tasks pass their addresses straight to it. */
function renumbered({ name, addresses }: ResourceAddresses): ResourceAddresses {
  if (name !== GPU) return { name, addresses };
  return { name, addresses: addresses.map((each, at) => (INDEX.test(each) ? String(at) : each)) };
}

/** The option goes first, so that the application's own overrides it. */
function withProcessorCount(kind: Launch['kind'], cores: number): Launch['kind'] {
  const told = (jvm: JvmOptions): JvmOptions => ({
    ...jvm,
    javaOptions: [`-XX:ActiveProcessorCount=${Math.max(1, cores)}`, ...jvm.javaOptions],
  });
  if (kind?.$case === 'sparkExecutor')
    return { ...kind, value: { ...kind.value, jvm: told(kind.value.jvm ?? JvmOptions.create()) } };
  if (kind?.$case !== 'sparkDriver') return kind;
  const jvm = kind.value.jvm ?? driverJvmOptions(kind.value.properties);
  return { ...kind, value: { ...kind.value, jvm: told(jvm) } };
}
