import { join } from 'node:path';
import { pathToFileURL } from 'node:url';
import { expect, test } from 'vitest';
import { entryPath } from '../../common/package.js';
import { TestCluster } from '../support/cluster.js';

const WARNING = /recoveryDirectory is on a network file system \(fuse\.sshfs\).*ZOOKEEPER/;

/** Runs the rest with $1 mounted on $2 through FUSE, under the name of a network file system. */
const MOUNTING = 'bindfs -o subtype=sshfs "$1" "$2" && shift 2 && exec "$@"';

test('the master and conf check warn of a recovery folder on a network file system', async () => {
  const cluster = new TestCluster();
  const [disk, share] = [cluster.directory('disk'), cluster.directory('my share')];
  const folder = pathToFileURL(join(share, 'recovery')).href;
  cluster.write(
    'conf/spark-defaults.conf',
    `spark.deploy.recoveryMode FILESYSTEM\nspark.deploy.recoveryDirectory ${folder}\n`,
  );
  const mounted = ['unshare', '--mount', 'sh', '-c', MOUNTING, 'sh', disk, share];
  const hearth = (...words: string[]) =>
    cluster.spawn([...mounted, process.execPath, entryPath('hearth'), ...words]);

  await hearth('conf', 'check').printed(WARNING);
  const master = hearth('master', '--host', cluster.host());
  await master.printed(/"msg":"serving"/);
  expect(master.output).toMatch(WARNING);
  const unmounted = cluster.hearth(['conf', 'check']);
  expect(await unmounted.exited).toBe(0);
  expect(unmounted.output).not.toMatch(WARNING);
});
