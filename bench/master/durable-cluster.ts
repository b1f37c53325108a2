import { join } from 'node:path';
import { Settings } from '../../common/config/settings.js';
import { RpcConnection } from '../../common/rpc/client.js';
import { loadSecurity } from '../../common/security/security.js';
import type { BenchContext } from '../row.js';
import { BenchCluster } from '../support/bench-cluster.js';

/** Hearth's daemons with the durable store on, and gRPC connections to the master. */
export class DurableCluster extends BenchCluster {
  private readonly connections: RpcConnection[] = [];
  private readonly security = loadSecurity(new Settings());

  constructor(context: BenchContext, settings: Record<string, string>) {
    super('hearth', context, {
      'spark.deploy.recoveryMode': 'FILESYSTEM',
      'spark.deploy.recoveryDirectory': join(context.folder, 'recovery'),
      ...settings,
    });
  }

  connect(): RpcConnection {
    this.connections.push(new RpcConnection({ host: this.host, port: 7077 }, this.security));
    return this.connections.at(-1)!;
  }

  async metric(name: string): Promise<number> {
    // A kept connection may be closed as idle just when it is used again.
    const headers = { connection: 'close' };
    const text = await (await fetch(`http://${this.host}:8080/metrics`, { headers })).text();
    return Number(new RegExp(`^hearth_${name} (\\S+)`, 'm').exec(text)![1]);
  }

  untilIdle(): Promise<void> {
    return this.poll(
      'no executor is left',
      async () => (await this.metric('master_executors')) === 0,
    );
  }

  override stop(): Promise<void> {
    for (const connection of this.connections.splice(0)) connection.close();
    return super.stop();
  }
}
