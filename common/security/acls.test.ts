import { execFileSync } from 'node:child_process';
import { userInfo } from 'node:os';
import { describe, expect, it } from 'vitest';
import { Settings } from '../config/settings.js';
import { UserError } from '../errors.js';
import { Acls } from './acls.js';
import type { Access, Caller } from './security.js';

const lists = {
  'spark.acls.enable': true,
  'spark.ui.view.acls': 'reader',
  'spark.modify.acls': 'writer, editor',
  'spark.admin.acls.groups': 'operations',
};

function rights(
  values: object,
  user: string,
  { owner = 'someone', ...proof }: Partial<Caller> & { owner?: string } = {},
) {
  const acls = new Acls(Settings.of({ ...values }));
  return (['view', 'modify', 'admin', 'daemon'] as Access[]).filter((access) => {
    try {
      acls.authorize({ user, ...proof, holdsSecret: false }, access, owner);
      return true;
    } catch {
      return false;
    }
  });
}

describe('ACLs', () => {
  it('give each level those below it', () => {
    expect(rights(lists, 'stranger')).toEqual([]);
    expect(rights(lists, 'reader')).toEqual(['view']);
    expect(rights(lists, 'editor')).toEqual(['view', 'modify']);
    expect(rights(lists, 'on-call', { groups: ['operations'] })).toEqual([
      'view',
      'modify',
      'admin',
    ]);
  });

  it('let users change their own work', () => {
    expect(rights(lists, 'reader', { owner: 'reader' })).toEqual(['view', 'modify']);
  });

  it('take * for everyone', () => {
    expect(rights({ ...lists, 'spark.ui.view.acls': '*' }, 'stranger')).toEqual(['view']);
  });

  it("never make a token a daemon's, on or off", () => {
    expect(rights({}, 'stranger')).toEqual(['view', 'modify', 'admin']);
    expect(rights(lists, userInfo().username)).toEqual(['view', 'modify', 'admin']);
  });

  it("keep a user's secret to that user's work, and let a list add only the view of others'", () => {
    const generation = '0123456789abcdef';
    for (const values of [{}, lists]) {
      expect(rights(values, 'ann', { generation })).toEqual([]);
      expect(rights(values, userInfo().username, { generation })).toEqual([]);
      expect(rights(values, 'ann', { generation, owner: 'ann' })).toEqual(['view', 'modify']);
    }
    expect(rights(lists, 'editor', { generation })).toEqual(['view']);
    expect(rights(lists, 'ann', { generation, groups: ['operations'] })).toEqual(['view']);
    expect(rights({ ...lists, 'spark.acls.enable': false }, 'reader', { generation })).toEqual([]);
    const lapsed = new UserError('rotated', 'unauthenticated');
    expect(rights(lists, 'reader', { generation, lapsed, owner: 'reader' })).toEqual([]);
  });

  it("give a token of one of the master's users only its own work and what the lists grant", () => {
    expect(rights({}, 'ann', { isUser: true })).toEqual([]);
    expect(rights({}, 'ann', { isUser: true, owner: 'ann' })).toEqual(['view', 'modify']);
    expect(rights(lists, 'editor', { isUser: true })).toEqual(['view', 'modify']);
  });

  it("add the host's groups, and treat a user's name as text", async () => {
    const acls = new Acls(Settings.of(lists));
    const group = execFileSync('id', ['-gn', 'root'], { encoding: 'utf8' }).trim();
    expect((await acls.withHostGroups({ user: 'root', holdsSecret: false })).groups).toContain(
      group,
    );
    expect(
      (await acls.withHostGroups({ user: '--help; root', holdsSecret: false })).groups,
    ).toEqual([]);
  });
});
