import { expect, it } from 'vitest';
import { MasterState } from '../../proto/gen/hearth/v1/cluster.js';
import { silentLogger as log } from '../../tests/support/silent-logger.js';
import { byToken, SECRET } from './testing/rig.js';
import { callerVetter } from './vetting.js';

it("takes any token for a user's on a standby that has a history and has heard no leader", async () => {
  const vetOn = (history: object | undefined) => {
    const users = { roster: () => Promise.resolve(undefined) };
    const master = { users, history, info: () => ({ state: MasterState.STANDBY, leaderUrl: '' }) };
    return callerVetter({ master, security: { secret: SECRET }, log } as never)(byToken('ann'));
  };
  expect(await vetOn({})).toEqual({ ...byToken('ann'), isUser: true });
  expect(await vetOn(undefined)).toEqual(byToken('ann'));
});
