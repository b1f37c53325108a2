import { Settings } from '../../../../common/config/settings.js';
import { UserError } from '../../../../common/errors.js';
import { loadSecurity } from '../../../../common/security/security.js';
import { MasterState } from '../../../../proto/gen/hearth/v1/cluster.js';
import { silentLogger } from '../../../../tests/support/silent-logger.js';
import { Audit } from '../../../audit/audit.js';
import type { MasterApi } from '../../../master-api.js';
import type { GatewayContext } from '../../gateway-context.js';

/** Around a master that only says what it is and which Sparks it has. */
export function gatewayContext(values = {}, { bind = '127.0.0.1', standby = false } = {}) {
  const settings = Settings.of(values);
  const state = standby ? MasterState.STANDBY : MasterState.ALIVE;
  const master = {
    async loaded() {
      if (standby) throw new UserError('This master is a standby.', 'unavailable');
    },
    info: () => ({ url: 'spark://head:7077', state, leaderUrl: 'spark://other:7077' }),
    installations: () => [{ version: '4.3.0', isDefault: true }, { version: '3.5.10' }],
  } as unknown as MasterApi;
  const hosts = { bind, advertised: 'head' };
  const audit = new Audit(settings, false, silentLogger);
  const security = loadSecurity(settings);
  const onTurnedAway = audit.turnedAway;
  const context = { master, settings, hosts, security, audit, onTurnedAway, log: silentLogger };
  return context satisfies GatewayContext;
}
