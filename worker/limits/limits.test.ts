// No test here touches a cgroup. The system tests do, inside containers and a virtual machine.
import { mkdirSync, writeFileSync } from 'node:fs';
import { join } from 'node:path';
import { describe, expect, it } from 'vitest';
import { Settings } from '../../common/config/settings.js';
import { ChildSpec } from '../../proto/gen/hearth/v1/child.js';
import { MemoryShortage, Resources } from '../../proto/gen/hearth/v1/resources.js';
import { scratchFolder } from '../../tests/support/scratch.js';
import { asLaunched, withExtraMemory } from './as-launched.js';
import { Cgroup } from './cgroup.js';
import { findHierarchies } from './hierarchies.js';
import { diagnoseMemory } from './out-of-memory.js';

describe('the cgroup that a worker may divide', () => {
  const ROOT = '/sys/fs/cgroup';
  const v2 = (own: string) => ({
    '/proc/self/cgroup': `0::${own}\n`,
    '/proc/self/mountinfo': `1 1 0:1 / ${ROOT} rw - cgroup2 cgroup2 rw\n`,
    [`${ROOT}/cgroup.controllers`]: 'cpu io memory pids\n',
    [`${ROOT}/lean/cgroup.controllers`]: 'memory pids\n',
  });
  const v1 = (
    own: string,
    seen = '/',
    names = ['memory', 'cpu,cpuacct', 'pids', 'name=systemd'],
  ) => ({
    '/proc/self/cgroup': names.map((name) => `1:${name}:${own}\n`).join(''),
    '/proc/self/mountinfo': names
      .map((name) => `1 1 0:1 ${seen} ${ROOT}/${name} rw - cgroup cgroup rw,${name}\n`)
      .join(''),
  });
  const find = (files: Record<string, string>, named?: string, code?: string) =>
    findHierarchies(Settings.of(named ? { 'spark.hearth.worker.limits.cgroup': named } : {}), {
      read: (path) => files[path],
      checkWritable() {
        if (code) throw Object.assign(new Error(code), { code });
      },
    });

  it("is its container's, also after a restart", () => {
    for (const own of ['/', '/hearth-daemons'])
      expect(find(v2(own))).toMatchObject({ version: 2, folders: [ROOT] });
    expect(find(v1('/docker/a', '/docker/a')).folders).toEqual(
      ['memory', 'cpu,cpuacct', 'pids'].map((name) => `${ROOT}/${name}`),
    );
  });

  it("is the named one, in systemd's own hierarchy too", () => {
    expect(find(v1('/system.slice'), '/h').folders.at(-1)).toBe(`${ROOT}/name=systemd/h`);
  });

  it.each([
    [() => find({}), /no cgroups mounted.*Linux/],
    [() => find(v1('/', '/', ['memory', 'cpu'])), /no pids controller/],
    [() => find(v2('/user.slice/session-1.scope')), /not handed over.*limits\.conf.*limits\.sh/],
    [() => find(v2('/'), undefined, 'EROFS'), /read-only.*docker\/limits\.sh/],
    [() => find(v2('/'), '/h', 'ENOENT'), /cgroup\/h does not exist/],
    [() => find(v2('/'), '/h', 'EACCES'), /not the worker's to change/],
    [() => find(v2('/'), '/lean'), /lacks cpu .*subtree_control/],
    [() => find(v2('/'), `${ROOT}/h`), /such as \/hearth/],
    [() => find(v1('/docker/a', '/docker/a'), '/h'), /cannot be seen/],
  ])('is refused with a remedy (%#)', (attempt, message) => expect(attempt).toThrow(message));
});

describe('a launch under limits', () => {
  const gpus = (...addresses: string[]) => [{ name: 'gpu', addresses }];
  const capacity = Resources.create({ custom: gpus('0', '1', '2') });
  const spec = (resources: object, kind: any = { $case: 'command', value: {} }) =>
    ChildSpec.fromPartial({
      resources: {
        cores: 3,
        memoryMib: 1500,
        extraMemory: { overheadMib: 400, pythonMib: 100 },
        ...resources,
      },
      launch: { kind, environment: { CUDA_VISIBLE_DEVICES: '0,1,2' } },
    });

  it('is unchanged without them', () => {
    const plain = spec({ extraMemory: undefined, custom: gpus('2') });
    expect(asLaunched(plain, capacity)).toBe(plain);
  });

  it('gets the heap, and a JVM its processors', () => {
    const properties = { 'spark.driver.extraJavaOptions': '-Da=b' };
    const kinds = [
      { $case: 'sparkExecutor', value: { jvm: { javaOptions: ['-Da=b'] } } },
      { $case: 'sparkDriver', value: { properties } },
    ];
    for (const kind of kinds) {
      expect(asLaunched(spec({}, kind), capacity)).toMatchObject({
        resources: { memoryMib: 1000 },
        launch: {
          kind: { value: { jvm: { javaOptions: ['-XX:ActiveProcessorCount=3', '-Da=b'] } } },
        },
      });
    }
  });

  it.each([
    [[], '', '', undefined],
    [gpus('1', '2'), '', '1,2', ['0', '1']],
    [gpus('1'), '4, 5', '5', ['0']],
    [gpus('GPU-8f'), '', 'GPU-8f', ['GPU-8f']],
  ])('with %j sees only those', (custom, workersDevices, visible, addresses) => {
    const { launch, resources } = asLaunched(spec({ custom }), capacity, workersDevices);
    expect(launch!.environment.CUDA_VISIBLE_DEVICES).toBe(visible);
    expect(resources!.custom[0]?.addresses).toEqual(addresses);
  });

  it('keeps its heap, and gets the default overhead, if an older master granted it', () => {
    const resources = withExtraMemory(Resources.create({ memoryMib: 512 }));
    expect(resources.memoryMib).toBe(896);
    expect(asLaunched(spec(resources), capacity).resources!.memoryMib).toBe(512);
  });
});

describe('the cause of an end', () => {
  const V1 = {
    'memory.limit_in_bytes': '1000\n',
    'memory.oom_control': 'oom_kill_disable 0\noom_kill 1\n',
  };

  it.each([
    [{ 'memory.events': 'max 9\noom 1\noom_kill 2\n' }, true],
    [{ 'memory.events': 'max 9\noom 0\noom_kill 0\n' }, false],
    [{ 'memory.events': 'max 0\noom 0\noom_kill 1\n' }, false],
    [{ ...V1, 'memory.max_usage_in_bytes': '1000\n' }, true],
    [{ ...V1, 'memory.max_usage_in_bytes': '400\n' }, false],
    [{}, false],
  ])("is the limit only for a kill that was not the host's: %j", (files, hitMemoryLimit) => {
    const folder = join(scratchFolder(), 'group');
    mkdirSync(folder);
    for (const [name, text] of Object.entries(files)) writeFileSync(join(folder, name), text);
    expect(new Cgroup([folder]).usage()).toMatchObject({ hitMemoryLimit });
  });

  const resources = Resources.create({ memoryMib: 1024, extraMemory: { overheadMib: 384 } });
  const diagnose = (evidence: object) =>
    diagnoseMemory({
      code: 1,
      role: 'driver',
      isSpark: true,
      stdout: '',
      stderr: '',
      resources,
      ...evidence,
    });
  const HEAP_ERROR = 'java.lang.OutOfMemoryError: Java heap space';

  it('names the peak and the setting to raise', () => {
    expect(diagnose({ code: 137, cgroup: { hitMemoryLimit: true, peakBytes: 2 ** 30 } })).toEqual({
      shortage: MemoryShortage.LIMIT,
      message: expect.stringMatching(
        /limit of 1 GiB \(640 MiB of .* peak of 1 GiB\. Raise spark\.driver\.memoryOverhead/,
      ),
    });
    const stderr = `Exception in thread "main" ${HEAP_ERROR}`;
    expect(diagnose({ stderr, cgroup: { peakBytes: 900 * 2 ** 20 } })).toEqual({
      shortage: MemoryShortage.HEAP,
      message: expect.stringMatching(
        /heap of 640 MiB.*peaked at 900 MiB.*Raise spark\.driver\.memory,/,
      ),
    });
  });

  it("is not the heap for an executor's error in a driver's log, nor for a thread", () => {
    expect(
      diagnose({ stderr: `WARN Lost task 0.0: ${HEAP_ERROR}\nCaused by: ${HEAP_ERROR}` }),
    ).toBeUndefined();
    const stderr = 'java.lang.OutOfMemoryError: unable to create native thread';
    expect(diagnose({ code: 52, stderr })).toBeUndefined();
  });
});
