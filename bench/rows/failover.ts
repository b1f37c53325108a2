import { join } from 'node:path';
import type { TestProcess } from '../../tests/support/processes.js';
import { SparkDriver } from '../../tests/support/spark-driver.js';
import { zooKeeperCommand } from '../../tests/support/zookeeper.js';
import type { BenchContext, BenchRow, Contender } from '../row.js';
import { BenchCluster, type Daemons, secondsTaken } from '../support/bench-cluster.js';

interface Master {
  port: number;
  webPort: number;
  process?: TestProcess;
}

/** Each side's own timeouts, or a ZooKeeper server that holds both to a session of 6 s. */
type Timeouts = 'default' | 'equal';

/** A session lasts 20 ticks at most. */
const TICK_MS = { default: 2000, equal: 300 };

/** Two masters, one worker, and a stock application that holds a core. */
class Failover implements Contender {
  private readonly cluster: BenchCluster;
  private leader: Master = { port: 7077, webPort: 8080 };
  private standby: Master = { port: 7078, webPort: 8090 };

  constructor(
    daemons: Daemons,
    private readonly context: BenchContext,
    private readonly timeouts: Timeouts,
  ) {
    this.cluster = new BenchCluster(daemons, context, {
      'spark.deploy.recoveryMode': 'ZOOKEEPER',
      'spark.master.rest.enabled': 'false',
    });
    this.cluster.env.SPARK_MASTER_OPTS = `-Dspark.deploy.zookeeper.url=${this.cluster.host}:2181`;
  }

  async start(): Promise<this> {
    const { cluster } = this;
    const { folder, sparkHome = '' } = this.context;
    const { host } = cluster;
    const url = `spark://${host}:${this.leader.port},${host}:${this.standby.port}`;
    cluster.spawn(
      zooKeeperCommand({
        sparkHome,
        folder: join(folder, 'zookeeper'),
        hosts: [host],
        tickMs: TICK_MS[this.timeouts],
      }),
    );
    await this.startMaster(this.leader, 'ALIVE');
    await this.startMaster(this.standby, 'STANDBY');
    cluster.daemon('worker', [
      url,
      '--host',
      host,
      '--cores',
      '1',
      '--memory',
      '1g',
      '--work-dir',
      join(folder, 'work'),
    ]);
    await new SparkDriver({
      folder,
      url,
      spawn: (command, env) => cluster.spawn(command, env),
    }).checkShuffle();
    return this;
  }

  async measure(): Promise<number[]> {
    if (this.timeouts === 'equal') return [await this.failOver('SIGKILL')];
    return [await this.failOver('SIGTERM'), await this.failOver('SIGKILL')];
  }

  stop(): Promise<void> {
    return this.cluster.stop();
  }

  /** Ends when the standby is ALIVE, from which moment Spark's schedules, with the application back. */
  private async failOver(signal: NodeJS.Signals): Promise<number> {
    const { cluster, leader, standby } = this;
    const seconds = await secondsTaken(() => {
      leader.process!.child.kill(signal);
      return cluster.poll('the standby schedules', async () => {
        const { status, aliveworkers, coresused } = await cluster.state(standby.webPort);
        return status === 'ALIVE' && aliveworkers === 1 && coresused === 1;
      });
    });
    await leader.process!.exited;
    await this.startMaster(leader, 'STANDBY');
    [this.leader, this.standby] = [standby, leader];
    return seconds;
  }

  private async startMaster(master: Master, status: string): Promise<void> {
    const { cluster } = this;
    const ports = ['--port', String(master.port), '--webui-port', String(master.webPort)];
    master.process = cluster.daemon('master', ['--host', cluster.host, ...ports]);
    await master.process.printed(/connected to ZooKeeper|State change: CONNECTED/);
    await cluster.poll(
      `a master is ${status}`,
      async () => (await cluster.state(master.webPort)).status === status,
    );
  }
}

export const failover: BenchRow = {
  id: 'failover',
  needsSpark: true,
  measures: [
    {
      name: 'Failover after SIGTERM, default timeouts',
      unit: 's',
      better: 'lower',
    },
    {
      name: 'Failover after kill -9, default timeouts (6 s against 40 s)',
      unit: 's',
      better: 'lower',
    },
  ],
  hearth: (context) => start('hearth', context, 'default'),
  spark: (context) => start('spark', context, 'default'),
};

export const failoverWithEqualTimeouts: BenchRow = {
  id: 'failover-equal',
  needsSpark: true,
  measures: [{ name: 'Failover after kill -9, equal timeouts (6 s)', unit: 's', better: 'lower' }],
  hearth: (context) => start('hearth', context, 'equal'),
  spark: (context) => start('spark', context, 'equal'),
};

async function start(
  daemons: Daemons,
  context: BenchContext,
  timeouts: Timeouts,
): Promise<Contender> {
  const contender = new Failover(daemons, context, timeouts);
  return contender.start().catch(async (error: unknown) => {
    await contender.stop();
    throw error;
  });
}
