import { mkdirSync, realpathSync, symlinkSync } from 'node:fs';
import { join } from 'node:path';
import { expect, test } from 'vitest';
import { scratchFolder } from '../../tests/support/scratch.js';
import { networkFileSystemOf } from './network-folders.js';

test.each([
  ['my share/recovery/not-made-yet', 'nfs4'],
  ['link/recovery', 'nfs4'],
  ['my share/local', undefined],
  ['my share-2', undefined],
  ['bucket', 'fuse.s3fs'],
])('%s is on %s', (path, type) => {
  const root = realpathSync(scratchFolder());
  for (const folder of ['my share/local', 'my share-2', 'bucket'])
    mkdirSync(join(root, folder), { recursive: true });
  symlinkSync(join(root, 'my share'), join(root, 'link'));
  const mounts = [
    '/dev/sda / ext4 rw 0 0',
    `systemd-1 ${root}/my\\040share autofs rw 0 0`,
    `filer:/export ${root}/my\\040share nfs4 rw 0 0`,
    `/dev/sdb ${root}/my\\040share/local xfs rw 0 0`,
    `s3fs ${root}/bucket fuse.s3fs rw 0 0`,
  ].join('\n');
  expect(networkFileSystemOf(join(root, path), mounts)).toBe(type);
});
