// Follows the tutorial and the three deployment pages, taking the commands from their code blocks.
import { mkdtempSync, rmSync } from 'node:fs';
import { tmpdir } from 'node:os';
import { join } from 'node:path';
import { GenericContainer, Wait } from 'testcontainers';
import { afterAll, beforeAll, describe, expect, onTestFinished, test } from 'vitest';
import { autoscaledCluster } from '../support/docker/autoscaling.js';
import { shell, useDocker } from '../support/docker/engine.js';
import { SystemdContainer, testNetwork } from '../support/docker/machine.js';
import { buildImages, commandsIn, HOST_IMAGE } from '../support/docker/manual.js';
import { GATED_JOB_RESULT } from '../support/gated-job.js';
import { until } from '../support/until.js';

const PI = /Pi is roughly 3\.1/;
/** Debian 12 has Compose only as a program of its own. */
const COMPOSE_FALLBACK =
  'docker compose version &>/dev/null || docker() { if [[ $1 == compose ]]; then docker-compose "${@:2}"; else command docker "$@"; fi; }';
const folder = mkdtempSync(join(tmpdir(), 'hearth-test-'));

afterAll(() => rmSync(folder, { recursive: true, force: true }));
beforeAll(useDocker);
beforeAll(() => buildImages(folder));

describe('Docker', () => {
  const follow = (heading: string) => shell(commandsIn('deploy-docker.md', heading), folder);
  const inspect = (name: string, field: string) =>
    shell(`docker inspect -f '{{${field}}}' ${name}`);

  test('the page starts a cluster, runs a job, restarts a worker and stops', async () => {
    // The page's names are fixed, so clean up only what this test itself created.
    const taken = await shell(
      `docker ps -aq -f 'name=^(master|worker-[12])$'; docker network ls -q -f 'name=^hearth$'`,
    );
    expect(taken).toBe('');
    onTestFinished(async () => {
      await shell('docker rm -f master worker-1 worker-2; docker network rm hearth || true');
    });

    expect(await follow('Start')).toMatch(PI);
    const starts = async () =>
      (await shell('docker logs worker-1 2>&1')).match(/"msg":"serving"/g)?.length;
    const configure = (line: string) =>
      shell(`docker exec -u 0 worker-1 sh -c 'echo ${line} >/opt/hearth/conf/spark-env.sh'`);
    await configure('SPARK_WORKER_CORES=some');
    await expect(follow('Restart')).rejects.toThrow(/left as it is.*"some"/s);
    await configure('SPARK_WORKER_CORES=3');
    await follow('Restart');
    expect(await starts()).toBe(2);
    expect(await shell('docker logs worker-1 2>&1')).toContain('offering 3 cores');

    // The restart policy must still bring back a worker that crashes.
    await shell(
      `docker exec worker-1 bash -c 'kill -KILL $(cut -d " " -f 1 /tmp/hearth.ready.record | head -n 1)' || true`,
    );
    await until('Docker starts the worker again', async () => (await starts()) === 3);
    expect(await inspect('worker-1', '.RestartCount')).toBe('1\n');
    await shell('docker kill --signal HUP worker-1');
    await until('SIGHUP restarts it too', async () => (await starts()) === 4);
    await until('the worker is healthy', async () =>
      (await inspect('worker-1', '.State.Health.Status')).startsWith('healthy'),
    );
    expect(await shell('docker stop worker-2 >/dev/null; docker wait worker-2')).toBe('0\n');
    await follow('Stop');
  });

  test.each(['With Compose', 'With host accounts'])(
    '%s, a job runs and no container is left',
    async (heading) => {
      const containers = 'docker ps -aq -f label=com.docker.compose.project=hearth';
      expect(await shell(`${containers}; docker volume ls -q -f 'name=^hearth_master$'`)).toBe('');
      onTestFinished(async () => {
        await shell(`${containers} | xargs -r docker rm -f
        docker network rm hearth_default || true; docker volume rm -f hearth_master`);
      });

      const commands = commandsIn('deploy-docker.md', heading);
      const output = await shell(`${COMPOSE_FALLBACK}\n${commands}`, folder);
      expect(output).toMatch(PI);
      if (heading === 'With Compose') expect(output).toContain('spark://master:7077');
      expect(await shell(containers)).toBe('');
    },
  );

  test('a job survives the loss of one of two worker containers', async () => {
    const start = await testNetwork();
    const daemon = (...command: string[]) =>
      new GenericContainer('hearth').withCommand(command).withWaitStrategy(Wait.forHealthCheck());
    const worker = () =>
      daemon('worker', 'spark://master:7077').withResourcesQuota({ cpu: 1, memory: 2 });
    const [master, lost, kept] = await Promise.all([
      start(
        'master',
        daemon('master', '--conf', 'spark.worker.timeout=10').withEnvironment({
          SPARK_MASTER_HOST: '0.0.0.0',
          SPARK_MASTER_PORT: 'tcp://127.0.0.9:1',
        }),
      ),
      start('lost', worker()),
      start('kept', worker()),
    ]);
    const result = master.submitGatedJob('master');
    const [executor] = await kept.heldTasks();
    await lost.heldTasks();

    const status = JSON.parse(
      await master.run('hearth status --json --master spark://master:7077'),
    );
    expect([status.cores, status.memory]).toEqual([2, 2048]);
    expect(await kept.run('id -u')).toBe('185');
    const orphan = await kept.run('(sleep 0.2 >/dev/null & echo $!)');
    await until('process 1 reaps an orphan', () =>
      kept.run(`test ! -e /proc/${orphan} && echo gone`),
    );

    await kept.run('hearth-restart');
    await shell(`docker kill ${lost.container.getId()}`);
    await kept.openGates();
    expect(await result).toContain(GATED_JOB_RESULT);
    expect(await kept.heldTasks()).toEqual([executor, executor]);
  });

  test('the example autoscaler goes from no workers and back, and no task runs twice', async () => {
    const { autoscaler, submit, openGate, json, workers } = await autoscaledCluster();
    const first = submit('first', {
      'spark.shuffle.service.enabled': true,
      'spark.dynamicAllocation.enabled': true,
      'spark.dynamicAllocation.maxExecutors': 1,
      'spark.dynamicAllocation.executorIdleTimeout': '1s',
    });
    const [values] = await first.printed(/values .*\n/);
    await until('its executor is released', async () => (await json('status')).coresused === 0);
    const holders = await workers();
    expect([holders.length, (await json('capacity')).spare]).toEqual([1, []]);

    // The worker with the map output stays while another comes and goes.
    await openGate('gang');
    const gang = submit('gang', { 'spark.hearth.minExecutors': 2, 'spark.cores.max': 2 });
    expect(await gang.exited, gang.output).toBe(0);
    await autoscaler.printed(/Removed/);
    expect(await workers()).toEqual(holders);

    await openGate('first');
    expect(await first.finished()).toMatchObject({ code: 0, stdout: values + values });
    await autoscaler.printed(/Removed[^]*Removed/);
    expect([await workers(), autoscaler.stderr]).toEqual([[], '']);
    expect((await json('status')).workers).toMatchObject(Array(2).fill({ departure: 'STOPPED' }));
  });
});

test('systemd keeps executors through a restart and a crash, and leaves none after a stop', async () => {
  const start = await testNetwork();
  const node = await start('node-1', new SystemdContainer(HOST_IMAGE));
  const follow = (heading: string) => node.run(commandsIn('deploy-systemd.md', heading));
  const workerPid = () => node.run('systemctl show --value -p MainPID hearth-worker');
  await until('systemd is up', () => node.run('systemctl is-active multi-user.target'));
  await follow('On every host');
  await node.run('echo SPARK_WORKER_CORES=2 >> /opt/hearth/conf/spark-env.sh');
  expect(await follow('Start')).toMatch(PI);

  const result = node.submitGatedJob('node-1');
  const executors = await node.heldTasks(2);
  const first = await workerPid();
  await node.run('echo spark.worker.timeout soon > /opt/hearth/conf/spark-defaults.conf');
  await expect(follow('Restart')).rejects.toThrow();
  expect(await workerPid()).toBe(first);
  await until('the journal says why', () => node.run('journalctl -u hearth-worker | grep soon'));
  await node.run('rm /opt/hearth/conf/spark-defaults.conf');
  await follow('Restart');
  const reloaded = await workerPid();
  expect(reloaded).not.toBe(first);
  await node.run('grep -x "joined: yes" /run/hearth-worker/ready');
  await node.run(
    'systemctl reload hearth-shuffle-service hearth-worker; systemctl restart hearth-worker',
  );
  await follow('Restart');
  const second = await workerPid();
  await node.run(`kill -KILL ${second}`);
  await until('systemd restarts the crashed worker', async () => {
    await node.run('systemctl is-active hearth-worker');
    return ![first, second, '0'].includes(await workerPid());
  });
  await node.run(`kill -0 ${executors.join(' ')}`);
  await node.openGates();
  expect(await result).toContain(GATED_JOB_RESULT);
  expect([second === first, await node.heldTasks()]).toEqual([false, executors]);

  // The hard case: the worker is dead when it is stopped, so it cannot end them itself.
  await node.run('rm /tmp/finish /tmp/tasks');
  void node.submitGatedJob('node-1');
  await node.heldTasks(2);
  await node.run(`kill -KILL ${await workerPid()}\n${commandsIn('deploy-systemd.md', 'Stop')}`);
  await node.run('systemctl stop hearth-master hearth-shuffle-service');
  await until('no process is left', async () => (await node.processesOf('hearth')) === '', 30_000);

  await node.run('echo spark.worker.timeout soon > /opt/hearth/conf/spark-defaults.conf');
  expect((await node.attempt('systemctl start hearth-master')).exitCode).not.toBe(0);
});

test('under systemd, conf check finds what the units forbid, and a drained worker stays down', async () => {
  const start = await testNetwork();
  const node = await start('node-1', new SystemdContainer(HOST_IMAGE));
  await until('systemd is up', () => node.run('systemctl is-active multi-user.target'));
  await node.run(commandsIn('deploy-systemd.md', 'On every host'));
  const check = (variables: string, settings = '') =>
    node.attempt(`cd /opt/hearth/conf; echo 'SPARK_MASTER_HOST=node-1 ${variables}' >spark-env.sh
      echo '${settings}' >spark-defaults.conf; ../bin/hearth conf check`);
  await node.run(
    'mkdir /mnt/scratch; chown hearth /mnt/scratch; (umask 077; cat /etc/machine-id >/etc/key)',
  );
  const mistakes = [
    ['', 'spark.local.dir /var/lib/hearth/other', /:1: error: spark.local.dir has no effect/],
    ['SPARK_WORKER_INSTANCES=2', '', /error: hearth-worker.service runs one worker/],
    ['', 'spark.eventLog.enabled true', /error: .*cannot see \/tmp\/spark-events.*PrivateTmp/],
    [
      '',
      'spark.authenticate true\nspark.authenticate.secret.file /etc/key',
      /may not read \/etc\/key/,
    ],
    ['SPARK_LOCAL_DIRS=/mnt/scratch', '', /error: hearth-worker.service makes .* read-only/],
  ] as const;
  for (const [variables, settings, finding] of mistakes) {
    const stdout = expect.stringMatching(finding);
    expect(await check(variables, settings)).toMatchObject({ exitCode: 1, stdout });
  }

  const readiness = () =>
    node.run(
      `node -e 'fetch("http://localhost:8081/readyz").then((reply) => reply.text()).then(console.log)'`,
    );
  await node.run('systemctl start hearth-master hearth-worker');
  await until('the worker says so too', async () => (await readiness()).includes('scratch'));
  await node.run(`mkdir /etc/systemd/system/hearth-worker.service.d; cd $_
    printf '[Service]\\nReadWritePaths=/mnt/scratch\\n' >scratch.conf; systemctl daemon-reload`);
  expect(await check('SPARK_LOCAL_DIRS=/mnt/scratch')).toMatchObject({
    exitCode: 0,
    stdout: 'Read the settings in /opt/hearth/conf.\n0 errors, 0 warnings.\n',
  });
  await node.run('systemctl reload hearth-master; systemctl reload hearth-worker');
  expect(await readiness()).toBe('ok');

  const state = () => node.run('systemctl show --value -p ActiveState hearth-worker');
  await node.run('/opt/hearth/bin/hearth drain $(hostname -i)');
  await until('the drained worker exits', async () => (await state()) === 'inactive');
  await node.attempt(commandsIn('deploy-systemd.md', 'Restart'));
  expect(await state()).toBe('inactive');
});

test('under systemd with host accounts, a job runs as its account through a restart', async () => {
  const start = await testNetwork();
  const node = await start('node-1', new SystemdContainer(HOST_IMAGE));
  const follow = (heading: string) => node.run(commandsIn('deploy-systemd.md', heading));
  await until('systemd is up', () => node.run('systemctl is-active multi-user.target'));
  await follow('On every host');
  await node.run(`useradd guest; cd /opt/hearth/conf; echo SPARK_WORKER_CORES=2 >> spark-env.sh
    systemctl start hearth-master
    echo spark.hearth.worker.defaultAccount guest > spark-defaults.conf`);
  await follow('With host accounts');
  // The job's map output is then read by the shuffle service.
  const result = node.run(`touch /tmp/exit; hearth submit --master spark://node-1:7077 \\
    --conf spark.shuffle.service.enabled=true --executor-cores 1 --executor-memory 256m /job.ts /tmp 2`);
  result.catch((error) => console.log(error.message));
  const executors = await node.heldTasks(2);
  expect(await node.run(`ps -o user= -p ${executors.join()}`)).toBe('guest\nguest');
  await follow('Restart');
  await node.openGates();
  expect(await result).toContain(GATED_JOB_RESULT);
  expect(await node.heldTasks()).toEqual(executors);
  await until('its scratch files are gone', () =>
    node.run('find /var/lib/hearth/scratch -user guest | grep -q . || echo gone'),
  );
});

/** Hosts on one network, on which the user `ops` can log in to each from each. */
async function sshHosts(...names: string[]) {
  const start = await testNetwork();
  const host = (name: string) =>
    start(
      name,
      new GenericContainer(HOST_IMAGE)
        // Bash stays as process 1, to reap the daemons.
        .withCommand(['bash', '-c', '/usr/sbin/sshd -D -e & wait'])
        .withWaitStrategy(Wait.forLogMessage('Server listening')),
      'ops',
    );
  return Promise.all(names.map(host));
}

test('the scripts drive two hosts over ssh', async () => {
  const nodes = await sshHosts('node-1', 'node-2');
  const [first, second] = [nodes[0]!, nodes[1]!];
  const commands = (heading: string) => commandsIn('deploy-scripts.md', heading);
  const onBoth = (text: string) => Promise.all(nodes.map((node) => node.run(text)));
  await onBoth(commands('On every host'));
  await onBoth('echo SPARK_WORKER_CORES=1 >> ~/hearth/conf/spark-env.sh');
  expect(await first.run(commands('Start'))).toMatch(PI);

  const result = first.submitGatedJob('node-1');
  const executors = await Promise.all(nodes.map((node) => node.heldTasks()));
  await second.run('echo spark.worker.timeout soon > ~/hearth/conf/spark-defaults.conf');
  const refused = await first.attempt(commands('Restart'));
  // These come on different streams, whose order Docker does not keep.
  expect(refused.output).toMatch(/^node-2: .*"soon"/m);
  expect(refused.output).toContain('Nothing was restarted');
  expect([refused.exitCode, refused.output.includes('Started')]).toEqual([1, false]);
  await second.run('rm ~/hearth/conf/spark-defaults.conf');
  const restarted = await first.run(commands('Restart'));
  expect(restarted.match(/^node-\d: Started the worker/gm)).toHaveLength(2);
  await Promise.all(nodes.map((node) => node.openGates()));
  expect(await result).toContain(GATED_JOB_RESULT);
  expect(await Promise.all(nodes.map((node) => node.heldTasks()))).toEqual(executors);

  await first.run(commands('Stop'));
  for (const node of nodes) expect(await node.processesOf('ops')).not.toMatch(/node|keeper/);

  await second.run('echo SPARK_WORKER_MEMORY=lots >> ~/hearth/conf/spark-env.sh');
  const { exitCode, output } = await first.attempt('~/hearth/sbin/start-all.sh');
  expect(exitCode).toBe(1);
  expect(output).toMatch(/^node-1: Started the worker/m);
  expect(output).toMatch(/^node-2: .*"lots"/m);
  expect(output).toContain('1 of 2 hosts failed: node-2');
});

test('the tutorial ends with a secured cluster of three hosts, and a job in a queue', async () => {
  const nodes = await sshHosts('node-1', 'node-2', 'node-3');
  const first = nodes[0]!;
  await first.run('ssh-keyscan node-2 node-3 > ~/.ssh/known_hosts');
  // The reader stays in one terminal, but each step here has a shell of its own.
  const exports = commandsIn('tutorial.md', 'Make a secret')
    .match(/^export .*/gm)!
    .join('\n');
  const run = (text: string) => first.run(`${exports}\n${text}`);
  const follow = (heading: string) => run(commandsIn('tutorial.md', heading));

  await follow('Make a secret');
  expect(await follow('Configure')).toContain('0 errors, 0 warnings');
  expect(await follow('Start')).toMatch(/(^worker-.* ALIVE .*\n?){3}/m);
  expect(await nodes[2]!.run('stat -c %a ~/hearth/conf/secret')).toBe('600');
  await follow('Add a user');
  const job = await follow('Run a job as Ann');
  expect(job).toMatch(PI);
  expect(job).toMatch(/^app-.* ann /m);

  const statusWith = (token: string) =>
    run(`node -e 'fetch("http://node-1:8080/json/", { headers: { authorization: "Bearer ${token}" } })
      .then((reply) => console.log(reply.status))'`);
  expect(await statusWith(await follow('Open the web UI'))).toBe('200');
  expect(await follow('See who did what')).toMatch(/user-add +ann .* ann .*submit +app-/s);
  expect(await statusWith('wrong')).toBe('401');
  await expect(run('hearth submit --queue reports ~/hearth/examples/pi.ts')).rejects.toThrow(
    /may not .*"reports"/,
  );
  expect(await run('hearth audit --refused')).toContain('may not submit to the queue');

  await follow('Stop');
  for (const node of nodes) expect(await node.processesOf('ops')).not.toMatch(/node|keeper/);
});
