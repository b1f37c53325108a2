import { chmodSync, readFileSync, writeFileSync } from 'node:fs';
import { join } from 'node:path';
import { expect, onTestFinished, test } from 'vitest';
import { packageRoot } from '../../common/package.js';
import { TestProcess } from '../support/processes.js';
import { scratchFolder } from '../support/scratch.js';

/** One spare worker, on which work lands just before its first cordon. A real cluster cannot time that. */
const DOCKER = `#!/bin/sh
cd "$(dirname "$0")"
case "$*" in
  *status=running*) [ -e removed ] || echo box ;;
  ps*) ;;
  *'hearth status'*) echo '{"workers":[{"host":"box","state":"ALIVE"}]}' ;;
  *'hearth capacity'*)
    [ "$(cat deeds)" = cordon ] || spare='{"id":"w","host":"box"}'
    echo '{"lacking":{"bySize":[]},"spare":['$spare']}' ;;
  exec*) echo "$4" >>deeds ;;
  *) echo "$1" >>deeds; touch removed ;;
esac
`;

test('the example autoscaler gives a worker back if work landed on it before its cordon', async () => {
  const folder = scratchFolder();
  writeFileSync(join(folder, 'deeds'), '');
  writeFileSync(join(folder, 'docker'), DOCKER);
  chmodSync(join(folder, 'docker'), 0o755);
  const script = join(packageRoot, 'examples/autoscaler/autoscaler.ts');
  const autoscaler = new TestProcess(
    [process.execPath, '--import', 'tsx', script, '--idle-seconds=1', '--interval-seconds=1'],
    { env: { ...process.env, PATH: `${folder}:${process.env.PATH}` }, cwd: packageRoot },
  );
  onTestFinished(async () => void (await autoscaler.stop('SIGKILL')));
  await autoscaler.printed(/Removed box/);
  expect(readFileSync(join(folder, 'deeds'), 'utf8')).toBe('cordon\nuncordon\ncordon\nstop\nrm\n');
});
