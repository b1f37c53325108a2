import { expect, it } from 'vitest';
import { SparkInstallation, SparkRequirement } from '../../../proto/gen/hearth/v1/resources.js';
import { TASK_CLASSES, taskFingerprintOf } from '../../../spark/deploy/classes.js';
import type { JvmCommand } from '../../../spark/deploy/incoming.js';
import { describeClasses, releaseWarning } from './driver-release.js';

const classes = (taskUid: string, witnessUid = '0') => ({
  ...Object.fromEntries(TASK_CLASSES.map((name) => [name, taskUid])),
  Witness: witnessUid,
});
const spark = (version: string, classUids: Record<string, string>) =>
  SparkInstallation.create({ version, classUids, taskFingerprint: taskFingerprintOf(classUids) });
const command = (parts = {}) =>
  ({ environment: {}, classPath: [], javaOptions: [], ...parts }) as unknown as JvmCommand;

const known = [spark('9.0.0', classes('1', '1')), spark('9.0.1', classes('1', '2'))];

function warningFor(shown: Record<string, string>, version: string, parts = {}, sparks = known) {
  const driver = describeClasses(shown, command(parts), sparks);
  return releaseWarning(shown, SparkRequirement.create({ driver }), version, sparks);
}

it('knows a release that no table has by the installation that it agrees with', () => {
  expect(describeClasses(classes('1', '2'), command(), known)?.versions).toEqual(['9.0.1']);
  expect(warningFor(classes('1', '2'), '9.0.1')).toBeUndefined();
  expect(warningFor(classes('1', '2'), '9.0.0')).toMatch(
    /is Spark 9.0.1.*9.0.0, which is compatible/,
  );
});

it('does not warn of its own release if that arrived after it registered', () => {
  const driver = describeClasses(classes('1', '2'), command(), []);
  const wanted = SparkRequirement.create({ driver });
  expect(releaseWarning(classes('1', '2'), wanted, '9.0.1', known)).toBeUndefined();
});

it.each([
  [{ classPath: ['/patches.jar'] }],
  [{ javaOptions: ['-javaagent:/agent.jar'] }],
  [{ environment: { HEARTH_SPARK_VERSION: '9.0.1' } }],
])('lets unknown task classes try, with a warning, given %j', (parts) => {
  expect(describeClasses(classes('2'), command(), known)?.taskFingerprint).not.toBe('');
  expect(describeClasses(classes('2'), command(parts), known)?.taskFingerprint).toBe('');
  expect(describeClasses(classes('1'), command(parts), known)?.taskFingerprint).not.toBe('');
  expect(warningFor(classes('2'), '9.0.1', parts)).toMatch(/may not be able to run its tasks/);
});

it('warns where the driver showed nothing, or the worker reported nothing', () => {
  expect(warningFor({}, '9.0.0')).toMatch(/could not learn/);
  const unread = [SparkInstallation.create({ version: '9.0.0' })];
  expect(warningFor(classes('1'), '9.0.0', {}, unread)).toMatch(/may not be able/);
});
