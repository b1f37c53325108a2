// Cgroups are made only inside containers here. They have this machine's version of them.
import { execFileSync } from 'node:child_process';
import { mkdtempSync, readdirSync, realpathSync, rmSync } from 'node:fs';
import { tmpdir } from 'node:os';
import { join } from 'node:path';
import { GenericContainer } from 'testcontainers';
import { afterAll, beforeAll, expect, test } from 'vitest';
import { useDocker } from '../../support/docker/engine.js';
import { SystemdContainer, testNetwork } from '../../support/docker/machine.js';
import { buildImages, commandsIn, HOST_IMAGE } from '../../support/docker/manual.js';
import { SPARK_3, SPARK_4, sparkHome } from '../../support/spark.js';
import { until } from '../../support/until.js';
import {
  copyIn,
  expectChildrenHeld,
  expectStopEndsChildren,
  HEARTH,
  type LimitedHost,
  MASTER,
  MAX_PROCESSES,
  restartUnitInEveryWay,
} from './scenario.js';
import { expectFetchHeld, expectSystemdOutOfReach } from './with-accounts.js';

const SETTINGS = `spark.hearth.worker.limits.maxProcesses ${MAX_PROCESSES}
spark.hearth.worker.classDataSharing.enabled false
spark.hearth.worker.cores 4
spark.hearth.worker.memory 4g
spark.deploy.recoveryMode FILESYSTEM
spark.deploy.recoveryDirectory /var/lib/hearth/master`;
const WITH_ACCOUNTS = `spark.authenticate true
spark.authenticate.secret.file /etc/hearth.key
spark.hearth.worker.runAsUser true
spark.hearth.worker.defaultAccount guest`;
const VARIABLES = 'SPARK_HOME=/opt/spark SPARK_MASTER_HOST=127.0.0.1 SPARK_LOCAL_IP=127.0.0.1';
const folder = mkdtempSync(join(tmpdir(), 'hearth-test-'));

afterAll(() => rmSync(folder, { recursive: true, force: true }));
beforeAll(useDocker);
beforeAll(() => buildImages(folder));

/** No package can be installed on the test's engine, so the container borrows this machine's. */
function withSpark(container: GenericContainer, version: string): GenericContainer {
  const java = realpathSync(execFileSync('which', ['java'], { encoding: 'utf8' }).trim());
  const python = realpathSync('/usr/bin/python3');
  const javaHome = join(java, '../..');
  const javaSettings = readdirSync('/etc').filter((name) => name.startsWith('java'));
  const mounts = [
    [sparkHome(version), '/opt/spark'],
    [python, '/usr/bin/python3'],
    [javaHome],
    [python.replace('/bin/', '/lib/')],
    ...javaSettings.map((name) => [`/etc/${name}`]),
  ];
  return container
    .withBindMounts(
      mounts.map(([source, target = source]) => ({ source: source!, target: target!, mode: 'ro' })),
    )
    .withEnvironment({ JAVA_HOME: javaHome });
}

function configure(settings: string): string {
  return `echo '${settings}' >/opt/hearth/conf/spark-defaults.conf
    echo "${VARIABLES} JAVA_HOME=$JAVA_HOME" >/opt/hearth/conf/spark-env.sh
    for user in ann bob guest; do useradd --create-home $user; done
    head -c 24 /dev/urandom | base64 | install -o hearth -m 600 /dev/stdin /etc/hearth.key`;
}

async function expectHogDiesAlone(host: LimitedHost) {
  await copyIn(host, 'job.py');
  const submit = async (user: string, role: string, settings: string[] = []) => {
    const flags = [
      'spark.authenticate=true',
      `spark.authenticate.secret=${await host.run(`${HEARTH} user add ${user} ${MASTER}`)}`,
      'spark.ui.enabled=false',
      'spark.task.maxFailures=1',
      'spark.executor.extraJavaOptions=-XX:TieredStopAtLevel=1',
      ...settings,
    ].map((setting) => `--conf ${setting}`);
    await host.run(`cd /tmp; ${VARIABLES} setsid /opt/spark/bin/spark-submit ${MASTER} ${flags.join(' ')} \\
      --driver-java-options -XX:TieredStopAtLevel=1 --executor-memory 512m --total-executor-cores 1 \\
      job.py ${role} </dev/null &>${role}.log &`);
  };
  const logged = (role: string, pattern: RegExp) =>
    until(
      `${role} logs ${pattern}`,
      async () => pattern.exec(await host.run(`cat /tmp/${role}.log`)),
      180_000,
    ).catch(async (error) => {
      console.log(await host.run(`tail -n 60 /tmp/${role}.log`));
      throw error;
    });

  await submit('bob', 'neighbour');
  await submit('ann', 'hog', [
    'spark.executor.memoryOverhead=300m',
    'spark.memory.offHeap.enabled=true',
    'spark.memory.offHeap.size=20m',
    'spark.executorEnv.HEARTH_MEMORY_GROWTH=4',
    'spark.executorEnv.HEARTH_MAX_MEMORY=1536m',
  ]);
  const reason =
    /hit their limit of 832 MiB \(512 MiB .* \+ 300 MiB .* \+ 20 MiB of spark\.memory\.offHeap\.size\), with a peak of 8\d\d.* Raise spark\.executor\.memoryOverhead.* replacement gets 1004 MiB of overhead/;
  await logged('hog', reason);
  await logged('hog', /the hog failed/);
  const [, id] = await logged('hog', /^id: (.*)$/m);
  expect(await host.run(`${HEARTH} explain ${MASTER} ${id}`)).toMatch(reason);
  expect(await host.run('ps -ww -u bob -o args=')).toMatch(
    /-Xmx512M .*-XX:ActiveProcessorCount=1 /,
  );

  await host.run('touch /tmp/neighbour.gate /tmp/hog.replaced');
  await logged('neighbour', new RegExp(`ran as: \\[${await host.run('id -u bob')}\\]`));
  await logged('hog', /then held: \[600\]/);
  await logged(
    'hog',
    /heap of 512 MiB was full.*peaked at .*Raise spark\.executor\.memory,.*gets no more, because of spark\.hearth\.executor\.maxMemory/,
  );
  await host.run('touch /tmp/hog.done');
}

test('under systemd', async () => {
  const start = await testNetwork();
  const node = await start('node-1', withSpark(new SystemdContainer(HOST_IMAGE), SPARK_4));
  await until('systemd is up', () => node.run('systemctl is-active multi-user.target'));
  await node.run(`${commandsIn('deploy-systemd.md', 'On every host')}
    ${configure(`${SETTINGS}\n${WITH_ACCOUNTS}`)}
    install -m 644 -D -t /etc/systemd/system/hearth-worker.service.d /opt/hearth/systemd/accounts-worker.conf
    systemctl daemon-reload; systemctl start hearth-master hearth-worker`);

  // A hurried operator sets only the setting, and loses nothing by it.
  await node.run(
    "echo 'spark.hearth.worker.limits.enabled true' >>/opt/hearth/conf/spark-defaults.conf",
  );
  await expect(node.run('systemctl reload hearth-worker')).rejects.toThrow();
  await until('the journal says why', () =>
    node.run('journalctl -u hearth-worker | grep limits.conf'),
  );

  await node.run(commandsIn('resource-limits.md', 'Under systemd'));
  const version = await expectChildrenHeld(node, () => restartUnitInEveryWay(node));
  console.log(`cgroup v${version} ran`);
  await expectHogDiesAlone(node);
  await expectSystemdOutOfReach(node);
  await expectFetchHeld(node);
  await expectStopEndsChildren(node);
});

/** With the options of the manual's command. A master runs beside the worker. */
class LimitedWorker extends GenericContainer {
  constructor(settings: string) {
    super('hearth');
    Object.assign(this.hostConfig, { CgroupnsMode: 'private' });
    const limited = `${settings}\nspark.hearth.worker.limits.enabled true`;
    this.withUser('0')
      .withAddedCapabilities('SYS_ADMIN')
      .withSecurityOpt('apparmor=unconfined')
      .withEntrypoint(['bash', '-ec'])
      .withCommand([
        `${configure(limited)}
        setpriv --reuid 185 --regid 185 --clear-groups hearth master &
        exec /opt/hearth/docker/limits.sh worker spark://127.0.0.1:7077`,
      ]);
  }
}

test('in Docker, as user 185', async () => {
  const node = await (
    await testNetwork()
  )('node-1', withSpark(new LimitedWorker(SETTINGS), SPARK_3));
  await until('the worker has joined', () => node.run('grep "joined: yes" /tmp/hearth.ready'));
  expect(await node.run('grep -E "^(Uid|CapEff)" /proc/1/status')).toMatch(/185\nCapEff:\t0+$/);
  await expectChildrenHeld(node, () => node.run('hearth-restart'));
});

test('in Docker, with accounts', async () => {
  const image = new LimitedWorker(`${SETTINGS}\n${WITH_ACCOUNTS}`).withEnvironment({
    HEARTH_UID: '0',
    HEARTH_RUN_DIR: '/run',
  });
  const node = await (await testNetwork())('node-1', withSpark(image, SPARK_3));
  await until('the worker has joined', () => node.run('grep "joined: yes" /run/hearth.ready'));
  const SYS_ADMIN = 1n << 21n;
  const bounding = await node.run('grep ^CapBnd /proc/1/status | cut -f 2');
  expect(BigInt(`0x${bounding}`) & SYS_ADMIN).toBe(0n);
  await expectHogDiesAlone(node);
});

test("in Docker, with a spare that becomes a user's executor", async () => {
  const settings = `${SETTINGS}\n${WITH_ACCOUNTS}\nspark.hearth.worker.spareExecutors.enabled true`;
  const image = new LimitedWorker(settings).withEnvironment({
    HEARTH_UID: '0',
    HEARTH_RUN_DIR: '/run',
  });
  const node = await (await testNetwork())('node-1', withSpark(image, SPARK_3));
  await until('the worker has joined', () => node.run('grep "joined: yes" /run/hearth.ready'));
  let log = '';
  (await node.container.logs()).on('data', (text) => (log += text));
  await copyIn(node, 'spare-job.py');
  const secret = await node.run(`${HEARTH} user add ann ${MASTER}`);
  const job = node.attempt(`cd /tmp; ${VARIABLES} /opt/spark/bin/spark-submit ${MASTER} \\
    -c spark.authenticate=true -c spark.authenticate.secret=${secret} -c spark.ui.enabled=false \\
    -c spark.task.maxFailures=1 -c spark.executor.extraJavaOptions=-XX:TieredStopAtLevel=1 \\
    --driver-java-options -XX:TieredStopAtLevel=1 --executor-memory 512m --total-executor-cores 1 spare-job.py`);
  await until('a spare is ready', () => /a spare (is ready|failed)/.test(log), 300_000);
  await node.run('touch /tmp/spare.gate');
  const { output } = await job;
  expect(log).toMatch(/-0001\/0 starts from a spare/);
  expect(output).toMatch(new RegExp(`ran as: ${await node.run('id -u ann')} /\\S+-0001/0 [1-9]`));
  await until('the limit is named', () => /hit their limit of 896 MiB/.test(log));
});
