import { expect, it } from 'vitest';
import { SparkInstallation, SparkRequirement } from '../../../proto/gen/hearth/v1/resources.js';
import { Installations } from './installations.js';
import type { Records } from './records.js';

const spark = (version: string, taskFingerprint?: string, isDefault = false) =>
  SparkInstallation.create({ version, fingerprint: 'f', taskFingerprint, isDefault });

function cluster(...sparks: SparkInstallation[]) {
  const installations = new Installations({ saveInstallation() {} } as unknown as Records);
  installations.add(sparks);
  return installations;
}

const driver = (taskFingerprint: string, ...versions: string[]) =>
  SparkRequirement.create({ fingerprint: 'f', driver: { taskFingerprint, versions } });

it.each([
  ['its own release before a compatible SPARK_HOME', driver('b', '3.5.5'), '3.5.5'],
  ['a compatible SPARK_HOME if its own is absent', driver('b', '3.5.4'), '3.5.6'],
  ['the one that can run its tasks', driver('a'), '3.5.1'],
  ['nothing if none can run its tasks', driver('c', '3.5.2'), undefined],
  ['nothing if the named one cannot', { ...driver('a', '3.5.1'), version: '3.5.6' }, undefined],
])('gives a driver %s', (_, wanted, version) => {
  const sparks = cluster(spark('3.5.1', 'a'), spark('3.5.5', 'b'), spark('3.5.6', 'b', true));
  expect(sparks.choose(wanted)).toEqual(
    version ? { kind: 'chosen', version } : { kind: 'missing' },
  );
});

it('settles a tie only among releases that are known to run the tasks', () => {
  const sparks = cluster(spark('3.5.9', 'b'), spark('3.5.10', 'b'));
  expect(sparks.choose(driver('b', '3.5.9', '3.5.10'))).toMatchObject({ version: '3.5.10' });
  expect(sparks.choose(driver(''))).toMatchObject({ kind: 'ambiguous' });
});

it('uses a worker that reports no task fingerprint, but after one that does', () => {
  const sparks = cluster(spark('3.5.1', undefined, true));
  expect(sparks.choose(driver('b', '3.5.5'))).toMatchObject({ version: '3.5.1' });
  sparks.add([spark('3.5.6', 'b')]);
  expect(sparks.choose(driver('b', '3.5.5'))).toMatchObject({ version: '3.5.6' });
});

it('takes up the further classes that a later worker reports of a known build', () => {
  const sparks = cluster({ ...spark('3.5.1', 'a'), classUids: { A: '1' } });
  sparks.add([{ ...spark('3.5.1', 'a'), classUids: { A: '1', B: '2' } }, spark('3.5.1', 'a')]);
  expect(sparks.present()).toMatchObject([{ classUids: { A: '1', B: '2' } }]);
});

it('takes up the classes of a rebuild that has replaced a release', () => {
  const first = { ...spark('3.5.1', 'a'), classUids: { A: '1' } };
  const sparks = cluster(first);
  sparks.remove([first]);
  sparks.add([{ ...first, classUids: { A: '2' } }]);
  expect(sparks.present()).toMatchObject([{ classUids: { A: '2' } }]);
});
