// Types into real shells on a terminal, which Zsh's zpty module supplies.
import { chmodSync } from 'node:fs';
import { expect, it } from 'vitest';
import { entryPath } from '../../common/package.js';
import { TestCluster } from '../support/cluster.js';

/** Each line gets a Tab and is then run with echo before it, which prints what it has become. */
const TYPIST = String.raw`
zmodload zsh/zpty
zpty shell $1
zpty -w shell "PS1=; source <(hearth completion $2); echo 'REA''DY'"
zpty -r shell output '*READY*'
for line in $argv[3,-1]; do
  zpty -w -n shell "$line"$'\t'" 'DO''NE'"$'\C-a'"echo 'GO''T' "$'\r'
  zpty -r shell output '*GOT*DONE*'
  print -r -- $output
done
zpty -d shell`;

it.each([
  ['bash', 'bash --norc --noprofile -i'],
  ['zsh', 'zsh -f -i -o emacs'],
])('Tab completes in %s', async (shell, command) => {
  const cluster = new TestCluster();
  const script = `#!/bin/sh\nexec '${process.execPath}' '${entryPath('hearth')}' "$@"\n`;
  chmodSync(cluster.write('bin/hearth', script), 0o755);
  cluster.write('my-job.ts', '');
  await cluster.startMaster();
  for (const name of ['nightly', 'night$(touch pwned)'])
    await cluster.submit(['--deploy-mode', 'cluster', '--name', name, 'true']).finished();

  const master = `--master ${cluster.url}`;
  const lines = {
    'hearth cord': 'hearth cordon',
    'hearth logs --ta': 'hearth logs --tail',
    'hearth conf sh': 'hearth conf show',
    'hearth conf show --for wor': 'hearth conf show --for worker',
    'hearth submit my-j': 'hearth submit my-job.ts',
    [`hearth kill ${master} nig`]: `hearth kill ${master} nightly`,
  };
  const typist = cluster.spawn(
    ['zsh', '-fc', TYPIST, 'typist', command, shell, ...Object.keys(lines)],
    {
      PATH: `${cluster.directory('bin')}:${process.env.PATH}`,
      TERM: 'vt100',
    },
  );
  const { stdout } = await typist.finished();
  expect([...stdout.matchAll(/GOT (.*) DONE/g)].map(([, line]) => line)).toEqual(
    Object.values(lines),
  );
});
