// Hosts with awkward names and addresses, each in namespaces of its own.
import { execFileSync } from 'node:child_process';
import { chmodSync, existsSync, readFileSync } from 'node:fs';
import { join } from 'node:path';
import { expect, test } from 'vitest';
import { entryPath } from '../../common/package.js';
import { TestCluster } from '../support/cluster.js';
import { GATED_JOB, GATED_JOB_RESULT, GATES } from '../support/gated-job.js';
import { isAlive } from '../support/processes.js';
import { failure, SBIN } from '../support/script-site.js';
import { SMALL_SPARK, sparkHome } from '../support/spark.js';
import { until } from '../support/until.js';

const OUTER = '192.0.2.10';
const SERVING = /"msg":"serving"/;

/** A host with this name, one network card and no name server. */
async function machine(name: string, address: string, etcHosts: string, settings = {}) {
  const cluster = new TestCluster(settings);
  cluster.write('hosts', `127.0.0.1 localhost\n${etcHosts}\n`);
  cluster.write('resolv.conf', 'nameserver 127.0.0.1\n');
  const setUp = `hostname ${name}; mount --bind hosts /etc/hosts; mount --bind resolv.conf /etc/resolv.conf
    ip link set lo up; ip link add eth0 up type veth peer name eth1; ip link set eth1 up
    ip address add ${address} dev eth0 ${address.includes(':') ? 'nodad' : ''}
    echo up; exec sleep 600`;
  const holder = cluster.spawn(['unshare', '--net', '--uts', '--mount', 'sh', '-ec', setUp]);
  await holder.printed(/^up/);
  const enter = ['nsenter', `--target=${holder.pid}`, '--net', '--uts', '--mount', '--wd'];
  const own = { SPARK_LOCAL_IP: undefined, SPARK_PID_DIR: cluster.directory('pids') };
  const spawn = (command: string[], env = {}) =>
    cluster.spawn([...enter, ...command], { ...own, ...env });
  const hearth = (words: string[], env = {}) =>
    spawn([process.execPath, entryPath('hearth'), ...words], env);
  return { cluster, spawn, hearth };
}

test('a Debian host, whose name is 127.0.1.1', async () => {
  const { spawn, hearth } = await machine(
    'node-1',
    `${OUTER}/24`,
    '127.0.1.1 node-1\n127.0.0.2 a_b',
  );
  const script = (name: string, env = {}) => spawn([join(SBIN, name)], env).finished();
  expect(await script('start-all.sh')).toMatchObject({ code: 0 });
  expect((await hearth(['status']).finished()).stdout).toContain(`-${OUTER}-`);
  const probe = `for (const port of [8080, 8081]) console.log((await fetch('http://127.0.0.1:' + port + '/readyz')).status)`;
  const probed = await spawn([process.execPath, '--input-type=module', '-e', probe]).finished();
  expect(probed.stdout).toBe('200\n200\n');
  await script('stop-all.sh');

  const named = { SPARK_MASTER_HOST: 'node-1' };
  const hidden = /The master listens on node-1, which is the loopback .*such as 192\.0\.2\.10/;
  expect((await script('start-master.sh', named)).stdout).toMatch(hidden);
  const check = async (env: object) => (await hearth(['conf', 'check'], env).finished()).stdout;
  expect(await check(named)).toMatch(hidden);
  expect(await check({ SPARK_MASTER_HOST: 'a_b' })).toContain('a_b has an underscore');
  expect(await check({ SPARK_LOCAL_IP: '192.0.2.20' })).toMatch(/error: .*not this machine's/);

  await hearth(['worker', 'spark://node-1:7077']).printed(/master's name node-1 is the loopback/);
  await hearth(['worker', 'spark://192.0.2.20:7077', '--host', '127.0.0.1']).printed(
    /this worker is on the loopback address/,
  );
  expect(await hearth(['master', '--host', '192.0.2.20']).finished()).toMatchObject(
    failure(`Give one that is (${OUTER}, 127.0.0.1)`),
  );
});

test('a host with IPv6 alone runs a cluster-mode driver of each kind', async () => {
  const { cluster, hearth } = await machine('node-6', '2001:db8::a/64', '', SMALL_SPARK);
  const url = 'spark://[2001:db8::a]:7077';
  const master = hearth(['master']);
  await master.printed(SERVING);
  expect(master.stderr).toContain(url);
  const env = { SPARK_HOME: sparkHome(), SPARK_WORKER_DIR: cluster.directory('work') };
  const unnamed = await hearth(['conf', 'check'], env).finished();
  expect(unnamed.stdout).toContain("This host's name, node-6, does not resolve");
  cluster.write('hosts', '127.0.0.1 localhost\n2001:db8::a node-6\n');
  await hearth(['worker', url, '--cores', '2', '--memory', '2g'], env).printed(/registered with/);

  const submit = (...words: string[]) =>
    hearth(['submit', '--master', url, '--deploy-mode', 'cluster', '--wait', ...words]).finished();
  for (const gate of GATES) cluster.write(`gates/${gate}`, '');
  expect(await submit(GATED_JOB, cluster.directory('gates'), '1')).toMatchObject({ code: 0 });

  const [classes, jar, out] = ['classes', 'job.jar', 'out'].map((name) =>
    join(cluster.folder, name),
  );
  const source = join(import.meta.dirname, 'spark/SquareSum.java');
  execFileSync('javac', ['-proc:none', '-cp', `${sparkHome()}/jars/*`, '-d', classes!, source]);
  execFileSync('jar', ['cf', jar!, '-C', classes!, '.']);
  expect(await submit('--class', 'SquareSum', jar!, out!)).toMatchObject({ code: 0 });
  expect(readFileSync(out!, 'utf8')).toContain(`${url} 385`);
});

test('nohup keeps daemons and jobs when their terminal closes, and SIGHUP still ends them', async () => {
  const cluster = new TestCluster();
  const hearth = `'${process.execPath}' '${entryPath('hearth')}'`;
  const job = `submit --master local '${GATED_JOB}' '${cluster.directory('gates')}' 1`;
  // A JVM leaves SIGHUP ignored if it starts that way, and so does this shell.
  const launcher = '#!/bin/sh\necho began; until [ -f gates/exit ]; do sleep 0.1; done; echo ended';
  chmodSync(cluster.write('spark/bin/spark-submit', launcher), 0o755);
  const SPARK_HOME = cluster.directory('spark');
  const commands = `nohup ${hearth} master >master.log 2>&1 & echo $! >pid
    nohup ${hearth} ${job} >job.log 2>&1 &
    nohup ${hearth} submit app.py >spark.log 2>&1 &
    ${hearth} shuffle-service --host ${cluster.host()} >plain.log 2>&1 </dev/tty & wait`;
  const terminal = cluster.spawn(['script', '-qc', commands, '/dev/null'], {
    SHELL: '/bin/bash',
    SPARK_HOME,
  });
  const read = (name: string) => readFileSync(join(cluster.folder, name), 'utf8');
  await until(
    'all four run',
    () =>
      ['master.log', 'plain.log'].every((name) => SERVING.test(read(name))) &&
      read('spark.log').includes('began') &&
      existsSync(join(cluster.folder, 'gates/tasks')),
  );

  await terminal.stop('SIGKILL');
  await until('the daemon without nohup stops', () => read('plain.log').includes('"stopped"'));
  // Each round trip takes long enough for a SIGHUP that is obeyed to show.
  for (let round = 0; round < 3; round++)
    expect(await cluster.hearth(['status', '--master', cluster.url]).finished()).toMatchObject({
      code: 0,
    });
  for (const gate of GATES) cluster.write(`gates/${gate}`, '');
  await until('the job finishes', () => read('job.log').includes(GATED_JOB_RESULT));
  await until("Spark's launcher finishes", () => read('spark.log').includes('ended'));

  const pid = Number(read('pid'));
  await until('a later SIGHUP is obeyed', () => !isAlive(pid) || !process.kill(pid, 'SIGHUP'));
  expect(read('master.log')).toContain('"signal":"SIGHUP"');
});
