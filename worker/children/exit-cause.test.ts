import { expect, test } from 'vitest';
import { explainExit } from './exit-cause.js';
import { OomKills } from './oom-kills.js';

const WARNING = 'WARN NativeCodeLoader: Unable to load native-hadoop library\n';
const RESOURCES = { cores: 1, memoryMib: 1024, custom: [] };
const explain = (exit) =>
  explainExit({
    role: 'executor',
    isSpark: true,
    resources: RESOURCES,
    stdout: '',
    stderr: WARNING,
    ...exit,
  });

test.each([
  [{ code: 137 }, /^It was ended by SIGKILL, which Hearth did not send\.$/],
  [{ code: 137, oomKillerStruck: true }, /SIGKILL.*OOM killer.*spark\.executor\.memory/],
  [{ code: 143, oomKillerStruck: true }, /^It was ended by SIGTERM/],
  [{ code: 139 }, /^It crashed with SIGSEGV\.$/],
  [
    { code: 134, stdout: 'noise\n#  SIGBUS (0x7) at pc=0x1\n', crashReport: '/w/hs_err_pid1.log' },
    /^It crashed with SIGBUS\..*\/w\/hs_err_pid1\.log\. From its stdout:\n# {2}SIGBUS/,
  ],
])('names the signal of %j, and quotes no warning', (exit, message) => {
  expect(explain(exit)).toEqual({ message: expect.stringMatching(message), stderrExcerpt: '' });
});

test.each([
  [{ code: 52 }, /its heap of 1 GiB was full\. Raise spark\.executor\.memory,/],
  [
    { code: 52, stderr: 'java.lang.OutOfMemoryError: Metaspace' },
    /Spark's code.*not about the heap/,
  ],
  [{ code: 52, isSpark: false }, /^$/],
  [{ code: 1, stdout: 'Error occurred during initialization of VM' }, /stdout:\nError occurred/],
  [{ code: 1, noSpace: '/work has 0 B free' }, /no space: \/work/],
  [{ code: 1, namelessUid: 7, stderr: 'invalid null input: name' }, /uid, 7, .*\/etc\/passwd/],
  [{ code: 1, namelessUid: 7 }, /^$/],
  [
    {
      code: 134,
      isSpark: false,
      stderr: 'FATAL ERROR: Allocation failed - JavaScript heap out of memory',
    },
    /ran out of memory.*spark\.executor\.memory/,
  ],
])('explains %j', (exit, message) => {
  expect(explain(exit)).toMatchObject({
    message: expect.stringMatching(message),
    stderrExcerpt: expect.stringMatching(/./),
  });
});

test('blames the OOM killer only if it struck at about that time', () => {
  let count = 5;
  const kills = new OomKills(() => `pgfault 9\noom_kill ${count}\n`);
  expect(kills.struckJustNow(0)).toBe(false);
  count++;
  expect([2000, 4000, 60_000].map((ms) => kills.struckJustNow(ms))).toEqual([true, true, false]);
  count++;
  expect(kills.struckJustNow(600_000)).toBe(false);
});
