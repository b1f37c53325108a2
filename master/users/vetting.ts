import type { Security } from '../../common/security/security.js';
import type { UserApi } from './user-api.js';

/** Makes each check of credentials on this master consult its users. */
export function vetCallers(security: Security, users: UserApi): void {
  security.vetUserKeys((key) => users.lapseOf(key));
  const authenticate = security.authenticate.bind(security);
  security.authenticate = async (token, channel) =>
    users.vetToken(await authenticate(token, channel));
}
