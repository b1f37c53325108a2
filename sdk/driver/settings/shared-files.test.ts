import { writeFileSync } from 'node:fs';
import { join } from 'node:path';
import { describe, expect, it } from 'vitest';
import { localPath } from '../../../common/config/local-path.js';
import { Settings } from '../../../common/config/settings.js';
import { scratchFolder } from '../../../tests/support/scratch.js';
import { findSharedFiles } from './shared-files.js';

describe('files for executors', () => {
  it('may be paths or file URLs, and nothing remote', () => {
    const local = ['/a b', 'file:/a%20b', 'file:///a b', 'FILE://localhost/a%20b'];
    expect(local.map((location) => localPath(location, 'key'))).toEqual(local.map(() => '/a b'));
    expect(() => localPath('hdfs:///logs', 'key')).toThrow('key is a hdfs:// URL');
  });

  it('must exist, be files, and differ in name', async () => {
    const folder = scratchFolder();
    for (const name of ['a', 'b']) writeFileSync(join(folder, name), '');
    const find = (files: string) => findSharedFiles(Settings.of({ 'spark.files': files }));
    expect(await find(`${folder}/a, ${folder}/a`)).toHaveLength(1);
    await expect(find(`${folder}/c`)).rejects.toThrow('is missing');
    await expect(find(folder)).rejects.toThrow('is not a file');
    await expect(find(`${folder}/a,${folder}/b#a`)).rejects.toThrow('would both be named "a"');
    for (const name of ['..', 'stderr'])
      await expect(find(`${folder}/a#${name}`)).rejects.toThrow("cannot be a file's name");
  });
});
