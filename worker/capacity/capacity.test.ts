import { writeFileSync } from 'node:fs';
import { join } from 'node:path';
import { expect, test } from 'vitest';
import { Settings } from '../../common/config/settings.js';
import { scratchFolder } from '../../tests/support/scratch.js';
import { silentLogger } from '../../tests/support/silent-logger.js';
import { offeredCores, offeredMemoryMib } from './capacity.js';
import { cgroupLimits } from './cgroups.js';
import { discoverDevices } from './devices.js';

const limitsOf = (files: Record<string, string>) => cgroupLimits((path) => files[path]);

test('reads cgroup v2, enclosing groups too', () => {
  const limits = limitsOf({
    '/proc/self/cgroup': '0::/pod/worker\n',
    '/proc/self/mountinfo': '30 23 0:26 / /cg rw shared:4 - cgroup2 cgroup2 rw\n',
    '/cg/pod/worker/cpu.max': 'max 100000\n',
    '/cg/pod/worker/cpuset.cpus.effective': '0-3,8\n',
    '/cg/pod/worker/memory.max': 'max\n',
    '/cg/pod/cpu.max': '150000 100000\n',
    '/cg/pod/memory.max': '1073741824\n',
  });
  expect(limits).toEqual({
    cores: [
      { value: 5, source: '/cg/pod/worker/cpuset.cpus.effective' },
      { value: 1.5, source: '/cg/pod/cpu.max' },
    ],
    memoryBytes: [{ value: 2 ** 30, source: '/cg/pod/memory.max' }],
  });
});

test('reads cgroup v1 in a container, whose group is the root of each mount', () => {
  const limits = limitsOf({
    '/proc/self/cgroup': '4:memory:/docker/1\n3:cpuset:/docker/1\n2:cpu,cpuacct:/docker/1\n0::/\n',
    '/proc/self/mountinfo': ['cpuset', 'cpu,cpuacct', 'memory']
      .map((name) => `1 2 0:3 /docker/1 /cg/${name} ro - cgroup cgroup rw,${name}\n`)
      .join(''),
    '/cg/cpuset/cpuset.cpus': '2\n',
    '/cg/cpu,cpuacct/cpu.cfs_quota_us': '50000\n',
    '/cg/cpu,cpuacct/cpu.cfs_period_us': '100000\n',
    '/cg/memory/memory.limit_in_bytes': '536870912\n',
  });
  expect(limits.cores.map(({ value }) => value)).toEqual([1, 0.5]);
  expect(limits.memoryBytes).toEqual([
    { value: 2 ** 29, source: '/cg/memory/memory.limit_in_bytes' },
  ]);
  expect(limitsOf({})).toEqual({ cores: [], memoryBytes: [] });
});

test('offers whole cores, and never more memory than there is', () => {
  expect([0.5, 1.5, 2].map(offeredCores)).toEqual([1, 1, 2]);
  expect([128, 512, 1024, 1536, 8192].map((mib) => offeredMemoryMib(mib * 2 ** 20))).toEqual([
    64, 384, 896, 1024, 7168,
  ]);
});

function file(content: string | Buffer): string {
  const path = join(scratchFolder(), 'file');
  writeFileSync(path, content, { mode: 0o755 });
  return path;
}

const discover = (settings) => discoverDevices(Settings.of(settings), silentLogger);
const printing = (json: string) => file(`#!/bin/sh\necho '${json}'\n`);
const allocation = (componentName, resourceName, addresses) => ({
  id: { componentName, resourceName },
  addresses,
});

test.each(['utf8', 'utf16le'] as const)(
  'takes devices from a %s file before scripts, each once',
  async (encoding) => {
    const allocations = [
      allocation('spark.worker', 'gpu', ['0', '1', '0']),
      allocation('spark.driver', 'tpu', ['9']),
    ];
    const devices = await discover({
      'spark.worker.resourcesFile': file(
        Buffer.from(`\uFEFF${JSON.stringify(allocations)}\r\n`, encoding),
      ),
      'spark.worker.resource.gpu.amount': 1,
      'spark.worker.resource.gpu.discoveryScript': '/never/run',
      'spark.worker.resource.fpga.amount': 1,
      'spark.worker.resource.fpga.discoveryScript': printing(
        '{"name": "fpga", "addresses": ["a", "b"]}',
      ),
      'spark.worker.resource.off.amount': 0,
      'spark.worker.resource.off.discoveryScript': '/never/run',
    });
    expect(devices).toEqual([
      { name: 'gpu', addresses: ['0', '1'] },
      { name: 'fpga', addresses: ['a', 'b'] },
    ]);
  },
);

test.each([
  ['{"name": "gpu", "addresses": ["0"]}', /amount is 2, but 1/],
  ['{"name": "tpu", "addresses": []}', /names the resource "tpu"/],
  ['{"name": "gpu", "addresses": [0, 1]}', /not a list of strings/],
  ['no driver found', /discoveryScript.*must be executable, and print/],
])('refuses a script that prints %s', async (json, message) => {
  const settings = {
    'spark.worker.resource.gpu.amount': 2,
    'spark.worker.resource.gpu.discoveryScript': printing(json),
  };
  await expect(discover(settings)).rejects.toThrow(message);
});

test('as in Spark, a script needs an amount', async () => {
  await expect(
    discover({ 'spark.worker.resource.gpu.discoveryScript': '/never/run' }),
  ).rejects.toThrow('needs spark.worker.resource.gpu.amount');
});

test.each(['', '{}', '[null]', JSON.stringify([allocation('spark.worker', '', ['0'])])])(
  'refuses a resources file that holds "%s"',
  async (content) => {
    await expect(discover({ 'spark.worker.resourcesFile': file(content) })).rejects.toThrow(
      /spark.worker.resourcesFile/,
    );
  },
);
