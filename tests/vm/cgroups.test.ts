// Limits on a kernel of the test's own, so that both versions of cgroups run whatever this host has.
import { mkdtempSync, rmSync } from 'node:fs';
import { tmpdir } from 'node:os';
import { join } from 'node:path';
import { afterAll, beforeAll, expect, test } from 'vitest';
import { useDocker } from '../support/docker/engine.js';
import { buildImages, commandsIn, HOST_IMAGE } from '../support/docker/manual.js';
import {
  expectChildrenHeld,
  expectStopEndsChildren,
  MAX_PROCESSES,
  restartUnitInEveryWay,
  until,
} from '../system/limits/scenario.js';
import { bootMachine, buildMachine } from './virtual-machine.js';

const folder = mkdtempSync(join(tmpdir(), 'hearth-test-'));

afterAll(() => rmSync(folder, { recursive: true, force: true }));
beforeAll(async () => {
  const stopDocker = await useDocker();
  try {
    await buildImages(folder);
    await buildMachine(folder, HOST_IMAGE);
  } finally {
    await stopDocker();
  }
});

async function bootWithMaster(kernelOptions?: string) {
  const machine = await bootMachine(folder, kernelOptions);
  await machine.run(`${commandsIn('deploy-systemd.md', 'On every host')}
    cd /opt/hearth/conf
    echo SPARK_MASTER_HOST=127.0.0.1 SPARK_LOCAL_IP=127.0.0.1 SPARK_WORKER_CORES=4 >spark-env.sh
    echo spark.hearth.worker.limits.maxProcesses ${MAX_PROCESSES} >spark-defaults.conf
    systemctl start hearth-master`);
  return machine;
}

test.each([
  [2, ''],
  [1, 'systemd.unified_cgroup_hierarchy=0'],
])('version %i under systemd', async (version, kernelOptions) => {
  const machine = await bootWithMaster(kernelOptions);
  await machine.run(commandsIn('resource-limits.md', 'Under systemd'));
  expect(await expectChildrenHeld(machine, () => restartUnitInEveryWay(machine))).toBe(version);
  await expectStopEndsChildren(machine);
});

// The machine has no Docker engine, so it makes the namespaces and the read-only mount itself.
test("version 2 behind the Docker image's entry point", async () => {
  const machine = await bootWithMaster();
  await machine.run(`echo spark.hearth.worker.limits.enabled true >>/opt/hearth/conf/spark-defaults.conf
    useradd --uid 185 --create-home box
    cd /sys/fs/cgroup; echo +cpu +memory +pids >cgroup.subtree_control; mkdir box; cd /home/box
    (echo 0 >/sys/fs/cgroup/box/cgroup.procs
    HOME=$PWD SPARK_WORKER_DIR=$PWD/work exec setsid unshare --cgroup --mount bash -ec '
      umount -l /sys/fs/cgroup; mount -t cgroup2 cgroup2 /sys/fs/cgroup
      mount -o remount,bind,ro /sys/fs/cgroup
      exec /opt/hearth/docker/limits.sh worker spark://127.0.0.1:7077') > >(systemd-cat) 2>&1 &
    echo $! >/run/box.pid`);
  const joinedPid = () =>
    machine.run('grep -q "joined: yes" /tmp/hearth.ready; head -n 1 /tmp/hearth.ready.record');
  const first = await until('the worker has joined', joinedPid);
  const restart = async () => {
    await machine.run('kill -HUP $(cat /run/box.pid)');
    await until('its successor has joined', async () => (await joinedPid()) !== first);
  };
  expect(await expectChildrenHeld(machine, restart)).toBe(2);
});
