import { describe, expect, it } from 'vitest';
import { Settings } from '../../../common/config/settings.js';
import { forLocalMaster, localCores } from './local-master.js';

describe('local masters', () => {
  const withMaster = (master: string) => Settings.of({ 'spark.master': master });

  it('reads their forms', () => {
    const masters = ['local', ' LOCAL[3] ', 'local[2, 6]', 'spark://localhost:7077'];
    expect(masters.map((master) => localCores(withMaster(master)))).toEqual([1, 3, 2, undefined]);
    expect(forLocalMaster(withMaster('local[2,6]'), 2).get('spark.task.maxFailures')).toBe(6);
  });

  it.each(['local[0]', 'local[x]', 'local[2', 'local[1025]'])('refuses %s', (master) => {
    expect(() => localCores(withMaster(master))).toThrow('N from 1 to 1024');
  });
});
