import { mkdirSync, writeFileSync } from 'node:fs';
import { join } from 'node:path';
import { describe, expect, it } from 'vitest';
import { scratchFolder } from '../tests/support/scratch.js';
import { inspectInstallation } from './installation.js';

const EMPTY_ZIP = Buffer.concat([Buffer.from('PK\x05\x06'), Buffer.alloc(18)]);
const complete = ['spark-core_2.13-4.0.0.jar', 'scala-library-2.13.16.jar'];

function home(jars: string[], content: Buffer | string = '') {
  const folder = scratchFolder();
  mkdirSync(join(folder, 'jars'));
  for (const jar of jars) writeFileSync(join(folder, 'jars', jar), content);
  return folder;
}

describe('a folder that holds no usable Spark', () => {
  it.each([
    ['no jars folder', () => scratchFolder(), /not a Spark installation.*SPARK_HOME/],
    ['no core jar', () => home(['other.jar']), /no spark-core jar/],
    ['too old a release', () => home(['spark-core_2.11-2.3.4.jar']), /2\.3\.4.*2\.4 or later/],
    ['two releases', () => home([...complete, 'spark-core_2.13-4.1.0.jar']), /Keep only one/],
    ['empty files', () => home(complete), /not a zip file/],
    ['text for jars', () => home(complete, 'x'.repeat(100)), /not a zip file/],
    ['jars without the classes', () => home(complete, EMPTY_ZIP), /lacks .*\.class/],
  ])('is refused with the cause: %s', async (_, make, cause) => {
    await expect(inspectInstallation(make())).rejects.toThrow(cause);
  });
});
