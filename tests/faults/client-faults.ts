// Silent loss under commands, transfers of files and relayed pages.
import { randomBytes, randomUUID } from 'node:crypto';
import { chmodSync } from 'node:fs';
import { join } from 'node:path';
import { expect } from 'vitest';
import { bothWays, type Loss } from '../support/namespace-cluster.js';
import { until } from '../support/until.js';
import type { Fault } from './fault.js';
import { CLIENT_HOST, networkOf } from './network-scene.js';
import { MASTER_HOST, type Scene, WORKER_HOSTS } from './scene.js';

const FILE_BYTES = 2_000_000;

function client({ cluster }: Scene, command: string, words: string[]) {
  const env = { SPARK_LOCAL_IP: cluster.host(CLIENT_HOST) };
  return cluster.hearth([command, '--master', cluster.url, ...words], env);
}

function submitAndWait(scene: Scene, text: string, flags: string[] = []) {
  const script = scene.cluster.write(`${randomUUID()}.sh`, `#!/bin/sh\n${text}\n`);
  chmodSync(script, 0o755);
  const words = ['--deploy-mode', 'cluster', '--driver-memory', '128m', '--wait'];
  return client(scene, 'submit', [...words, ...flags, script]);
}

export const forgottenFollowers: Fault = {
  name: 'forgotten connections of submit --wait and logs --follow',
  async begin(scene) {
    const gate = randomUUID();
    const wait = `until [ -e ${join(scene.cluster.folder, gate)} ]; do sleep 0.1; done`;
    const submit = submitAndWait(scene, `echo before; ${wait}; echo after`);
    const [, id] = await submit.printed(/Submitted (\S+)\./);
    await submit.printed(/^before$/m);
    const logs = client(scene, 'logs', ['--follow', id!]);
    await logs.printed(/^before$/m);
    const loss = networkOf(scene).forget(CLIENT_HOST, MASTER_HOST, 7077);
    scene.cluster.write(gate, '');
    for (const each of [submit, logs])
      expect(await each.finished()).toMatchObject({ code: 0, stdout: 'before\nafter\n' });
    expect(loss.droppedPackets()).toBeGreaterThan(0);
    return { description: 'between two lines', cure: loss.cure };
  },
};

function forgottenTransfer(direction: 'upload' | 'download'): Fault {
  return {
    name: `a forgotten ${direction}`,
    async begin(scene, random) {
      const network = networkOf(scene);
      const afterBytes = random.between(FILE_BYTES / 10, FILE_BYTES / 2);
      const clients = direction === 'upload' ? [CLIENT_HOST] : WORKER_HOSTS;
      const stall = network.drop(
        clients.map((host) =>
          direction === 'upload'
            ? { from: host, to: MASTER_HOST, afterBytes }
            : { from: MASTER_HOST, to: host, afterBytes },
        ),
      );
      const file = network.write(randomUUID(), randomBytes(FILE_BYTES));
      const submit = submitAndWait(scene, `cmp ${file} sent && echo same`, [
        '--files',
        `${file}#sent`,
      ]);
      await until('the transfer stalls', () => stall.droppedPackets() > 0);
      const losses: Loss[] = clients.map((host) => network.forget(host, MASTER_HOST, 7077));
      stall.cure();
      expect(await submit.finished()).toMatchObject({ code: 0, stdout: 'same\n' });
      return {
        description: `after ${afterBytes} bytes`,
        cure: () => losses.forEach((loss) => loss.cure()),
      };
    },
  };
}

export const forgottenDownload = forgottenTransfer('download');

const silentPage: Fault = {
  name: "lasting loss on the relay of a worker's page",
  async begin(scene, random) {
    const network = networkOf(scene);
    const host = random.pick(WORKER_HOSTS);
    const { workers } = await network.status();
    const { id } = workers.find(
      (each) => each.description!.host === network.host(host),
    )!.description!;
    const url = `http://${network.host(MASTER_HOST)}:8080/proxy/${id}/`;
    const script = `fetch('${url}').then(({ status }) => process.stdout.write(String(status)))`;
    const visit = async () =>
      (await network.spawnOn(CLIENT_HOST, [process.execPath, '-e', script]).finished()).stdout;
    const loss = network.drop(bothWays(MASTER_HOST, host, 8081));
    expect(await visit()).toBe('502');
    return {
      description: `host ${host}`,
      async cure() {
        loss.cure();
        expect(await visit()).toBe('200');
      },
    };
  },
};

export const clientFaults = [
  forgottenFollowers,
  forgottenTransfer('upload'),
  forgottenDownload,
  silentPage,
];
