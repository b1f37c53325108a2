// What must hold of a worker under systemd that has both limits and accounts.
import { expect } from 'vitest';
import { HEARTH, type LimitedHost, MASTER, until } from './scenario.js';

const SUBMIT = `${HEARTH} submit ${MASTER} --deploy-mode cluster`;

/** The fetch waits for a server that never answers. */
export async function expectFetchHeld(host: LimitedHost) {
  const server = `const server = net.createServer().listen(0, "127.0.0.1", () => console.log(server.address().port))`;
  await host.run(`setsid node -e '${server}' </dev/null &>/tmp/silent.port &`);
  const port = await until('the server listens', () => host.run('cat /tmp/silent.port'));
  const id = await host.run(`${SUBMIT} --class Main http://127.0.0.1:${port}/job.jar`);
  const pid = await until('the fetch has begun', () =>
    host.run('pgrep -u guest -f hearth.Fetcher'),
  );
  expect(await host.run(`cat /proc/${pid}/cgroup`)).toMatch(
    new RegExp(`^\\d+:(memory)?:/.*/launch-${id}@`, 'm'),
  );
  await host.run(`${HEARTH} kill ${MASTER} ${id}`);
  const folders = () => host.run(`find /sys/fs/cgroup -type d -name 'launch-${id}@*'`);
  await until('its cgroup is gone', async () => (await folders()) === '');
}

export async function expectSystemdOutOfReach(host: LimitedHost) {
  const look = `for socket in /run/systemd/notify /run/hearth-notify/socket; do
    test -w $socket && echo socket open || echo socket closed; done`;
  const output = await host.run(`printf '#!/bin/sh\\n%s\\n' '${look}' >/tmp/look.sh
    chmod 755 /tmp/look.sh; ${SUBMIT} --wait /tmp/look.sh 2>&1`);
  expect(output.match(/^socket \w+/gm)).toEqual(['socket closed', 'socket closed']);
}
