import type { Socket } from 'node:net';
import type { ProtocolServer } from '../../../common/net/listener.js';
import { provenKey } from '../../../common/security/caller.js';
import { deriveUserSecret, isSameKey, type UserKey } from '../../../common/security/user-secret.js';
import { MAX_STREAM_BYTES } from '../../../spark/serialization/reader.js';
import type { Connection, RpcHandler } from '../../../spark/transport/connection.js';
import { SparkTransport } from '../../../spark/transport/transport.js';
import { userHandshakes } from '../../users/handshakes.js';
import type { GatewayContext } from '../gateway-context.js';
import { Conversation } from './conversation.js';
import { KnownSparks } from './known-sparks.js';
import { type Build, Peer } from './peer.js';
import { Redialer } from './redialer.js';

const DIAL_TIMEOUT_MS = 10_000;

/** Serves stock Spark drivers and spark-submit, as Spark's own master would. */
export function createSparkGateway(gateway: GatewayContext): ProtocolServer & { close(): void } {
  const context = { ...gateway, sparks: new KnownSparks(gateway) };
  const handshakes = userHandshakes(gateway);
  const transport = new SparkTransport({
    ...gateway,
    maxFrameBytes: MAX_STREAM_BYTES,
    findSecret: handshakes.findSecret,
  });
  const conversations = new Map<Connection, Conversation>();
  let closed = false;

  const conversationOn = (
    connection: Connection,
    key: UserKey | undefined,
    build?: Build,
  ): Conversation => {
    let conversation = conversations.get(connection);
    if (conversation) return conversation;
    const peer = new Peer(connection, context, { ...key, holdsSecret: !key }, build);
    conversation = new Conversation(peer, context, () => redialer.sweep());
    conversations.set(connection, conversation);
    void connection.closed.then(() => conversations.delete(connection));
    if (closed) connection.close();
    return conversation;
  };
  const handlerFor = (key: UserKey | undefined): RpcHandler => ({
    request: (body, connection) => conversationOn(connection, key).request(body),
    message: (body, connection) => conversationOn(connection, key).message(body),
  });
  const redialer = new Redialer(context, {
    async dial({ address, uids, scala213 }, key) {
      const secret = key && deriveUserSecret(gateway.security.secret ?? '', key);
      const options = { timeoutMs: DIAL_TIMEOUT_MS, secret, toDriver: true };
      const connection = await transport.connect(address, handlerFor(key), options);
      return conversationOn(connection, key, { uids, scala213 });
    },
    isConnected: (address, key) =>
      [...conversations.values()].some(
        ({ driverAddress, peer }) =>
          driverAddress === address && isSameKey(provenKey(peer.caller), key),
      ),
  });
  const accept = async (socket: Socket): Promise<void> => {
    const connection = await transport.accept(socket, handlerFor);
    if (!connection) return;
    const deadline = setTimeout(() => {
      if (!conversations.has(connection)) connection.refuse('it sent no message in time');
    }, gateway.settings.get('spark.hearth.handshakeTimeout'));
    await connection.closed;
    clearTimeout(deadline);
  };
  gateway.master.onStateChange(() => redialer.sweep());
  redialer.sweep();

  return {
    accept: (socket) => void accept(socket),
    close() {
      closed = true;
      redialer.close();
      handshakes.close();
      for (const connection of conversations.keys()) connection.close();
    },
  };
}
