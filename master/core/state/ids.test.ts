import { describe, expect, it } from 'vitest';
import { Scene } from '../testing/scene.js';

describe('ids', () => {
  it.each([
    [{}, ['app-20300102030405-0000', 'app-20300102030405-0001']],
    [
      { 'spark.deploy.appIdPattern': 'j%2$03d.%1$s' },
      ['j000.20300102030405', 'j001.20300102030405'],
    ],
    [{ 'spark.master.useAppNameAsAppId.enabled': true }, ['_._myjob', '_._myjob-1']],
  ])('of applications with %j', (settings, ids) => {
    const scene = new Scene(settings);
    expect(ids.map(() => scene.application({ name: '../My Job' }).id)).toEqual(ids);
  });

  it('from names never repeat, though their applications are forgotten and the master restarts', () => {
    const scene = new Scene({
      'spark.master.useAppNameAsAppId.enabled': true,
      'spark.deploy.retainedApplications': 0,
    });
    const ids = ['etl', 'etl', 'etl-1', 'etl-4', 'etl', 'report-1'].map((name) => {
      const application = scene.application({ name });
      application.finish();
      scene.restart();
      return application.id;
    });
    expect(ids).toEqual(['etl', 'etl-1', 'etl-1-2', 'etl-4', 'etl-4-4', 'report-1']);
  });

  it('of drivers have a pattern and a counter of their own', () => {
    const scene = new Scene({ 'spark.deploy.driverIdPattern': 'd-%s-%d' });
    scene.application();
    expect(scene.submit()).toBe('d-20300102030405-0');
  });

  it('wrap at the modulo', () => {
    const scene = new Scene({ 'spark.deploy.appNumberModulo': 1000 });
    for (let count = 0; count < 999; count++) scene.application().finish();
    expect([scene.application().id, scene.application().id].map((id) => id.slice(-4))).toEqual([
      '0999',
      '0000',
    ]);
  });

  it.each(['app %s-%d', '../%s-%d', '%d-%s', 'plain'])('refuse the pattern %s', (pattern) => {
    expect(() => new Scene({ 'spark.deploy.appIdPattern': pattern })).toThrow('must be a pattern');
  });
});
