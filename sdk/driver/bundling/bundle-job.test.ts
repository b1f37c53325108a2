import { execFileSync } from 'node:child_process';
import { mkdirSync, writeFileSync } from 'node:fs';
import { dirname, join } from 'node:path';
import { expect, it } from 'vitest';
import { scratchFolder } from '../../../tests/support/scratch.js';
import { FILE_HOOKS } from '../../capture/packages/file-hooks.js';
import { bundleJob } from './bundle-job.js';

function write(folder: string, name: string, content: string | Buffer): string {
  const path = join(folder, name);
  mkdirSync(dirname(path), { recursive: true });
  writeFileSync(path, content);
  return path;
}

async function runElsewhere(file: string): Promise<string> {
  const moved = write(scratchFolder(), 'job.mjs', (await bundleJob(file)).code);
  const hooks = `data:text/javascript,${FILE_HOOKS} = {}`;
  const words = ['--enable-source-maps', '--import', hooks, moved];
  return execFileSync(process.execPath, words, { encoding: 'utf8' });
}

it("takes in imports and CommonJS packages, and keeps the author's lines", async () => {
  const folder = join(scratchFolder(), 'my jobs');
  write(folder, 'node_modules/old/index.js', "exports.sep = require('path').sep;");
  write(folder, 'lib/where.ts', '\nexport const where = (): string => new Error().stack!;');
  const job = `import { sep } from 'old';\nimport { where } from '../lib/where.js';\nconsole.log(sep, where());`;
  const output = await runElsewhere(write(folder, 'src/job.ts', job));
  expect(output).toMatch(/^\/ Error/);
  expect(output).toContain(`${folder}/lib/where.ts:2:`);
  expect(output).toContain(`${folder}/src/job.ts:3:`);
});

it('reads UTF-16, and refuses a code page rather than garble it', async () => {
  const folder = scratchFolder();
  const source = "const word: string = 'café';\r\nconsole.log(word);";
  expect(await runElsewhere(write(folder, 'a.ts', Buffer.from(`\uFEFF${source}`, 'utf16le')))).toBe(
    'café\n',
  );
  await expect(bundleJob(write(folder, 'b.ts', Buffer.from(source, 'latin1')))).rejects.toThrow(
    'b.ts:1 is not UTF-8',
  );
});

it('names a missing file and a missing import', async () => {
  const folder = scratchFolder();
  await expect(bundleJob(join(folder, 'none.ts'))).rejects.toThrow('none.ts does not exist');
  await expect(bundleJob(write(folder, 'job.ts', "import 'absent';"))).rejects.toThrow(
    /job.ts:1:8: .*"absent"/,
  );
});

it('makes a bundle that a driver of an earlier release refuses', async () => {
  const { code } = await bundleJob(write(scratchFolder(), 'job.ts', 'console.log(1);'));
  const run = () =>
    execFileSync(process.execPath, ['--input-type=module'], { input: code, stdio: 'pipe' });
  expect(run).toThrow(/Error: This worker's Hearth is older/);
});
