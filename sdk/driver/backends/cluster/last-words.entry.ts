// Gives the master a driver's last words, which come on standard input as they may hold the secret.
import { buffer } from 'node:stream/consumers';
import { deserialize } from 'node:v8';
import { Settings } from '../../../../common/config/settings.js';
import { RpcConnection } from '../../../../common/rpc/client.js';
import { loadSecurity } from '../../../../common/security/security.js';
import { ApplicationServiceDefinition } from '../../../../proto/gen/hearth/v1/application.js';
import type { LastWords } from './last-words.js';

const { leader, settings, messages } = deserialize(await buffer(process.stdin)) as LastWords;
const connection = new RpcConnection(leader, loadSecurity(new Settings(settings)));
const stream = connection.service(ApplicationServiceDefinition).attach();
for (const kind of messages) stream.send({ kind });
stream.listen({
  message: ({ kind }) => kind?.$case === 'removed' && process.exit(0),
  closed: () => process.exit(1),
});
