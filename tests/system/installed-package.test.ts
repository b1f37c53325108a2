import { execFileSync } from 'node:child_process';
import { readdirSync, readFileSync } from 'node:fs';
import { join } from 'node:path';
import { describe, expect, it } from 'vitest';
import { packageRoot } from '../../common/package.js';
import { TestCluster } from '../support/cluster.js';
import { commandsIn } from '../support/docker/manual.js';

const JOB = `
import { type Hearth, UserError } from 'hearth-cluster';

export default async function (hearth: Hearth) {
  if (typeof UserError !== 'function') throw new Error('no SDK');
  const squares = hearth.parallelize([1, 2, 3, 4]).map((number) => number * number);
  console.log('total', await squares.reduce((a, b) => a + b));
}
`;

const NPM_FLAGS = ['--no-audit', '--no-fund', '--prefer-offline', '--loglevel', 'error'];

function pack(folder: string): string {
  // Packing builds, so it is done in a clone: other tests are using this checkout's dist/.
  const clone = join(folder, 'clone');
  execFileSync('git', ['clone', '--quiet', packageRoot, clone]);
  execFileSync('ln', ['-s', join(packageRoot, 'node_modules'), clone]);
  execFileSync('npm', ['pack', '--pack-destination', folder, ...NPM_FLAGS], { cwd: clone });
  return join(
    folder,
    readdirSync(folder).find((name) => name.endsWith('.tgz'))!,
  );
}

it("installs by the manual's commands, with the versions of the shrinkwrap", async () => {
  const cluster = new TestCluster();
  pack(cluster.folder);
  const [root, bin] = [cluster.directory('local'), cluster.directory('local/bin')];
  const commands = commandsIn('install.md', 'Install it').replaceAll('/usr/local', root);
  const env = { ...process.env, PATH: `${bin}:${process.env.PATH}` };
  execFileSync('sh', ['-ec', commands], { cwd: cluster.folder, env, stdio: 'pipe' });

  const packagesIn = (file: string) => JSON.parse(readFileSync(file, 'utf8')).packages;
  const wanted = packagesIn(join(packageRoot, 'npm-shrinkwrap.json'));
  const [release] = readdirSync(join(root, 'lib'));
  const installed = packagesIn(join(root, 'lib', release!, 'node_modules/.package-lock.json'));
  expect(Object.keys(installed)).toContain('node_modules/lmdb');
  for (const [path, { version }] of Object.entries<any>(installed))
    expect([path, version, wanted[path].dev]).toEqual([path, wanted[path].version, undefined]);
  expect(await cluster.spawn([join(bin, 'hearth'), 'demo']).exited).toBe(0);
});

describe.each([
  ['npm pack', pack],
  ['a git URL', () => `git+file://${packageRoot}`],
])('installed from %s', (_source, specifier) => {
  it('runs a job that lies in another folder, and gives it types', async () => {
    const cluster = new TestCluster();
    const project = cluster.directory('project');
    cluster.write('project/package.json', '{ "type": "module" }');
    execFileSync('npm', ['install', ...NPM_FLAGS, specifier(cluster.directory('package'))], {
      cwd: project,
    });
    const hearth = join(project, 'node_modules/.bin/hearth');

    const dev = cluster.spawn([hearth, 'dev', '--any-ports']);
    const [url] = await dev.printed(/spark:\/\/\S+/);
    const submit = await cluster
      .spawn([hearth, 'submit', '--master', url, cluster.write('elsewhere/job.ts', JOB)])
      .finished();
    expect(submit).toMatchObject({ code: 0, stdout: 'total 30\n' });
    expect(await dev.stop()).toBe(0);
    expect(cluster.pids()).toEqual([]);

    const typeCheck = [
      '--noEmit',
      '--strict',
      '--module',
      'nodenext',
      '--target',
      'es2023',
      cluster.write('project/job.ts', JOB),
    ];
    expect(
      await cluster.spawn([join(packageRoot, 'node_modules/.bin/tsc'), ...typeCheck]).finished(),
    ).toMatchObject({ code: 0, stdout: '' });
  });
});
