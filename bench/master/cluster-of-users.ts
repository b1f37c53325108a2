import { once } from 'node:events';
import { connect, type Socket } from 'node:net';
import { join } from 'node:path';
import { Settings } from '../../common/config/settings.js';
import { RpcConnection } from '../../common/rpc/client.js';
import { loadSecurity } from '../../common/security/security.js';
import { Tokens } from '../../common/security/tokens.js';
import { ClusterServiceDefinition, MasterState } from '../../proto/gen/hearth/v1/cluster.js';
import { UserServiceDefinition } from '../../proto/gen/hearth/v1/user.js';
import { AesClient } from '../../spark/auth/aes-handshake.js';
import { Authenticator } from '../../spark/auth/authenticator.js';
import { WRONG_SECRET } from '../../spark/auth/primitives.js';
import { Channel } from '../../spark/transport/channel.js';
import { encodeFrame } from '../../spark/transport/frames.js';
import { silentLogger } from '../../tests/support/silent-logger.js';
import type { BenchContext } from '../row.js';
import { BenchCluster, secondsTaken } from '../support/bench-cluster.js';

export type Handshake = 'SASL' | 'AES';

export const WRONG = 'a secret that nobody has';
const LOCKED = {
  'spark.authenticate': 'true',
  'spark.authenticate.secret': 'the secret of a benchmark',
  'spark.network.crypto.enabled': 'true',
};
const USERS_PER_WAVE = 500;
const RPC_IDENTITY = 'sparkSaslUser';

/** A master with users, and clients that come from loopback addresses of their choice. */
export class ClusterOfUsers extends BenchCluster {
  readonly admin = new RpcConnection(
    { host: this.host, port: 7077 },
    loadSecurity(Settings.of(LOCKED)),
  );

  constructor(context: BenchContext, settings: Record<string, string>) {
    super('hearth', context, {
      ...LOCKED,
      'spark.deploy.recoveryMode': 'FILESYSTEM',
      'spark.deploy.recoveryDirectory': join(context.folder, 'recovery'),
      ...settings,
    });
  }

  /** Resolves with the secrets, in the order in which the master tries them. */
  async start(users: number): Promise<string[]> {
    this.daemon('master', ['--host', this.host]);
    const cluster = this.admin.service(ClusterServiceDefinition);
    await this.poll(
      'the master leads',
      async () => (await cluster.getMaster({})).state === MasterState.ALIVE,
    );
    const service = this.admin.service(UserServiceDefinition);
    const secrets: string[] = [];
    while (secrets.length < users) {
      const length = Math.min(USERS_PER_WAVE, users - secrets.length);
      const wave = Array.from({ length }, (_, at) =>
        service.addUser({ name: `user-${secrets.length + at}`, account: '', gateway: false }),
      );
      secrets.push(...(await Promise.all(wave)).map(({ secret }) => secret));
    }
    return secrets;
  }

  /** From dialling until the master has accepted the secret, or has refused WRONG. */
  async handshakeMs(kind: Handshake, secret: string, source: number): Promise<number> {
    const settings = Settings.of({ 'spark.network.crypto.enabled': kind === 'AES' });
    const socket = this.dial(source);
    const seconds = await secondsTaken(async () => {
      await once(socket, 'connect');
      const channel = new Channel(socket, 8192, silentLogger);
      await new Authenticator(secret, settings)
        .asClient(channel, RPC_IDENTITY)
        .catch((error: Error) => {
          if (secret !== WRONG || !error.message.includes(WRONG_SECRET)) throw error;
        });
    }).finally(() => socket.destroy());
    return 1000 * seconds;
  }

  /** Each connection sends a wrong secret, and dials again once refused. Returns how to stop. */
  flood(connections: number, source: number): () => number {
    const { request } = new AesClient(RPC_IDENTITY, WRONG, {
      cipher: 'AES/CTR/NoPadding',
      version: 1,
    });
    const frame = encodeFrame({ type: 'rpc-request', requestId: 0n, body: request });
    const open = new Set<Socket>();
    let refused = 0;
    const attempt = (): void => {
      const socket = this.dial(source).on('error', () => {});
      open.add(socket);
      socket.resume().write(frame);
      socket.once('close', () => {
        if (!open.delete(socket)) return;
        refused++;
        attempt();
      });
    };
    for (let count = 0; count < connections; count++) attempt();
    return () => {
      for (const socket of open) socket.destroy();
      open.clear();
      return refused;
    };
  }

  async workersLost(): Promise<number> {
    const tokens = new Tokens(new Settings(), LOCKED['spark.authenticate.secret']);
    const token = await tokens.issue({ user: 'monitor', groups: [], lifetimeMs: 60_000 });
    const headers = { connection: 'close', authorization: `Bearer ${token}` };
    const text = await (await fetch(`http://${this.host}:8080/metrics`, { headers })).text();
    return Number(/^hearth_master_workers_lost_total (\S+)/m.exec(text)![1]);
  }

  override stop(): Promise<void> {
    this.admin.close();
    return super.stop();
  }

  private dial(source: number): Socket {
    const localAddress = this.host.replace(/\d+$/, String(source));
    return connect({ host: this.host, port: 7077, localAddress, noDelay: true });
  }
}
