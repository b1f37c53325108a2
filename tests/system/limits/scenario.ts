// What must hold of a worker with limits, on any host and with either version of cgroups.
import { readFileSync } from 'node:fs';
import { join } from 'node:path';
import { expect } from 'vitest';
import { until as untilWithin } from '../../support/until.js';

/** A container or virtual machine with a master on it, and a worker of 4 cores. */
export interface LimitedHost {
  /** Runs Bash text as root, and throws if it fails. */
  run(text: string): Promise<string>;
}

export const HEARTH = '/opt/hearth/bin/hearth';
export const MASTER = '--master spark://127.0.0.1:7077';
export const MAX_PROCESSES = 300;
const MIB = 2 ** 20;

/** An emulated machine is some twenty times slower. */
export const until = <T>(what: string, probe: () => Promise<T>) =>
  untilWithin(what, probe, 300_000);

export async function copyIn(host: LimitedHost, name: string): Promise<void> {
  const text = readFileSync(join(import.meta.dirname, name)).toString('base64');
  await host.run(`base64 -d <<<${text} >/tmp/${name}; chmod 755 /tmp/${name}`);
}

/** Resolves once it runs. It has a limit of 96 MiB. */
export async function startChild(host: LimitedHost, role: string, cores = 1) {
  await copyIn(host, 'child.sh');
  const size = `--driver-cores ${cores} --driver-memory 64m -c spark.driver.memoryOverhead=32m`;
  const id = await host.run(`rm -f /tmp/${role}.*; mkfifo -m 666 /tmp/${role}.gate
    ${HEARTH} submit ${MASTER} --deploy-mode cluster ${size} /tmp/child.sh ${role}`);
  const pid = await until(`${role} runs`, () => host.run(`cat /tmp/${role}.pid`));
  return { id, pid };
}

export async function expectChildrenHeld(host: LimitedHost, restartWorker: () => Promise<unknown>) {
  const run = (text: string) => host.run(text);
  const version = (await run('stat -fc %T /sys/fs/cgroup')) === 'cgroup2fs' ? 2 : 1;
  const folders = (id: string) => run(`find /sys/fs/cgroup -type d -name '${id}@*'`);
  const controls = async (id: string, ...files: string[]) => {
    const names = files.map((file) => `cat $(find /sys/fs/cgroup -path '*/${id}@*/${file}')`);
    return (await run(names.join('\n'))).split('\n').map(Number);
  };
  const reason = async (id: string) => {
    await until(`the cgroup of ${id} is gone`, async () => (await folders(id)) === '');
    return until(`${id} has ended`, () =>
      run(`${HEARTH} explain ${MASTER} ${id} | grep -A 9 -E 'is (FAILED|KILLED)'`),
    );
  };

  const hog = await startChild(host, 'hog', 2);
  const [forks, idle] = [await startChild(host, 'forks'), await startChild(host, 'idle')];
  const [memory, swap, weight] =
    version === 2
      ? (['memory.max', 'memory.swap.max', 'cpu.weight'] as const)
      : (['memory.limit_in_bytes', 'memory.memsw.limit_in_bytes', 'cpu.shares'] as const);
  const [oneCore] = await controls(idle.id, weight);
  const expected = [96 * MIB, version === 2 ? 0 : 96 * MIB, 2 * oneCore!, MAX_PROCESSES];
  const place = await run(`cat /proc/${hog.pid}/cgroup`);
  expect(place).toMatch(new RegExp(`^\\d+:(memory)?:/.*/${hog.id}@`, 'm'));

  await restartWorker();
  expect(await run(`cat /proc/${hog.pid}/cgroup`)).toBe(place);
  expect(await controls(hog.id, memory, swap, weight, 'pids.max')).toEqual(expected);

  await run('echo | dd of=/tmp/hog.gate conv=nocreat; echo | dd of=/tmp/forks.gate conv=nocreat');
  expect(await reason(hog.id)).toMatch(
    /code 137.*hit their limit of 96 MiB \(64 MiB .* \+ 32 MiB .*peak of 9\d.* Raise spark\.driver\.memoryOverhead/s,
  );
  expect(await reason(forks.id)).toContain(`beyond the ${MAX_PROCESSES} of the worker's`);

  // No keeper knows of this process, so only the emptying of the cgroup can end it.
  const stranger = await run(`kill -0 ${idle.pid}
    setpriv --reuid $(stat -c %u /proc/${idle.pid}) setsid sleep 600 </dev/null &>/dev/null &
    for folder in $(find /sys/fs/cgroup -type d -name '${idle.id}@*'); do
      echo $! >$folder/cgroup.procs
    done; echo $!`);
  await run(`${HEARTH} kill ${MASTER} ${idle.id}`);
  expect(await reason(idle.id)).not.toContain('memory');
  expect(await run(`cat /proc/${stranger}/cmdline 2>/dev/null || true`)).toBe('');
  return version;
}

/** The worker is dead when it is stopped, so it cannot end its child itself. */
export async function expectStopEndsChildren(host: LimitedHost) {
  const { pid } = await startChild(host, 'idle');
  await host.run(`kill -KILL $(systemctl show --value -p MainPID hearth-worker)
    systemctl stop hearth-worker`);
  await until('its child is gone', () => host.run(`test ! -e /proc/${pid} && echo gone`));
}

export async function restartUnitInEveryWay(host: LimitedHost) {
  const mainPid = () => host.run('systemctl show --value -p MainPID hearth-worker');
  await host.run('systemctl daemon-reload; systemctl reload hearth-worker');
  await host.run('systemctl restart hearth-worker');
  const crashed = await mainPid();
  await host.run(`kill -KILL ${crashed}`);
  await until('systemd restarts the crashed worker', async () => {
    await host.run('systemctl is-active hearth-worker');
    return ![crashed, '0'].includes(await mainPid());
  });
}
