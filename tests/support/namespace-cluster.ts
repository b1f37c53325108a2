import { execFileSync } from 'node:child_process';
import { randomUUID } from 'node:crypto';
import { connect, createServer } from 'node:net';
import { join } from 'node:path';
import { onTestFinished } from 'vitest';
import { Settings } from '../../common/config/settings.js';
import { RpcConnection } from '../../common/rpc/client.js';
import { loadSecurity } from '../../common/security/security.js';
import { type Properties, TestCluster } from './cluster.js';
import { listenForTest } from './listen.js';

const RELAY = `
const net = require('node:net');
const [path, host] = process.argv.slice(1);
net.createServer((near) => require('node:stream').pipeline(near, net.connect(7077, host), near, () => {}))
  .listen(path, () => console.log('relaying'));`;

const DROP_ALL = `table inet cut {
  chain incoming { type filter hook input priority 0; iifname "eth0" drop; }
  chain outgoing { type filter hook output priority 0; oifname "eth0" drop; }
}`;

/** The packets from one host to another. */
export interface Route {
  from: number;
  to: number;
  /** Only those with this TCP port at either end. */
  port?: number;
  /** This many get through first. */
  afterBytes?: number;
}

export interface Loss {
  droppedPackets(): number;
  cure(): void;
}

export function bothWays(one: number, other: number, port?: number): Route[] {
  return [
    { from: one, to: other, port },
    { from: other, to: one, port },
  ];
}

const ip = (words: string, input?: string) =>
  execFileSync('ip', words.split(' '), { input, encoding: 'utf8' });

/**
 * A cluster whose hosts are network namespaces, on a bridge that has a namespace of its own. A
 * process runs on the host that its SPARK_LOCAL_IP names, so clients run on host 1. Needs root.
 */
export class NamespaceCluster extends TestCluster {
  private readonly prefix = `hearth-${randomUUID().slice(0, 8)}`;
  private readonly relayPorts = new Map<number, number>();
  private losses = 0;

  constructor(hosts: number, settings: Properties) {
    super(settings);
    const bridge = this.addNamespace('bridge');
    ip(`-n ${bridge} link add bridge0 up type bridge`);
    for (let number = 1; number <= hosts; number++) {
      const host = this.addNamespace(number);
      ip(
        `-n ${bridge} link add port${number} up master bridge0 type veth peer name eth0 netns ${host}`,
      );
      ip(
        `-n ${host} -batch -`,
        `address add ${this.host(number)}/24 dev eth0\nlink set eth0 up\nlink set lo up\n`,
      );
    }
  }

  override host(number = 1): string {
    return `10.77.0.${number}`;
  }

  override spawn(command: string[], env: NodeJS.ProcessEnv = {}) {
    const number = (env.SPARK_LOCAL_IP ?? this.env.SPARK_LOCAL_IP!).split('.').at(-1);
    return super.spawn(['ip', 'netns', 'exec', `${this.prefix}-${number}`, ...command], env);
  }

  spawnOn(number: number, command: string[]) {
    return this.spawn(command, { SPARK_LOCAL_IP: this.host(number) });
  }

  /** Lets the test reach these masters, through sockets in the file system that no partition touches. */
  async useMasters(numbers: number[]): Promise<void> {
    this.masterHosts = numbers;
    for (const number of numbers) {
      const path = join(this.folder, `master-${number}.sock`);
      await this.spawnOn(number, [process.execPath, '-e', RELAY, path, this.host(number)]).printed(
        /relaying/,
      );
      const server = createServer((near) => {
        const far = connect(path).on('error', () => near.destroy());
        near.on('error', () => far.destroy());
        near.pipe(far).pipe(near);
      });
      this.relayPorts.set(number, await listenForTest(server));
    }
  }

  override connect(host = 1): RpcConnection {
    const address = { host: '127.0.0.1', port: this.relayPorts.get(host)! };
    return new RpcConnection(address, loadSecurity(Settings.of(this.settings)));
  }

  /** Silently drops every packet to and from the host. Returns the cure. */
  cutOff(number: number): () => void {
    const nft = `netns exec ${this.prefix}-${number} nft`;
    ip(`${nft} -f -`, DROP_ALL);
    return () => void ip(`${nft} delete table inet cut`);
  }

  /** Drops packets as they arrive, so that their sender's kernel sees nothing wrong. */
  drop(routes: Route[]): Loss {
    const table = `table inet loss${this.losses++}`;
    const hosts = [...new Set(routes.map(({ to }) => to))];
    const nft = (host: number, words: string, input?: string) =>
      ip(`netns exec ${this.prefix}-${host} nft ${words}`, input);
    const rulesOf = ({ from, port, afterBytes }: Route) =>
      (port ? [`tcp sport ${port}`, `tcp dport ${port}`] : ['']).map((ports) => {
        const quota = afterBytes ? `quota over ${afterBytes} bytes` : '';
        return `ip saddr ${this.host(from)} ${ports} ${quota} counter drop\n`;
      });
    for (const host of hosts) {
      const rules = routes.filter(({ to }) => to === host).flatMap(rulesOf);
      const chain = `type filter hook input priority 0\n${rules.join('')}`;
      nft(host, '-f -', `${table} {\nchain incoming {\n${chain}}\n}\n`);
    }
    return {
      droppedPackets: () =>
        hosts
          .flatMap((host) => [...nft(host, `list ${table}`).matchAll(/counter packets (\d+)/g)])
          .reduce((sum, [, packets]) => sum + Number(packets), 0),
      cure: () => hosts.forEach((host) => nft(host, `delete ${table}`)),
    };
  }

  /** The ports on one host of its open connections to another, or to that one's given port. */
  connections(from: number, to: number, port?: number): number[] {
    const target = port ? `${this.host(to)}:${port}` : this.host(to);
    const lines = ip(`netns exec ${this.prefix}-${from} ss -Htn state established dst ${target}`);
    return [...lines.matchAll(/^\d+ +\d+ +\S+:(\d+)/gm)].map(([, local]) => Number(local));
  }

  /** Drops all that the open connections send, as a firewall that has lost its state. New ones work. */
  forget(from: number, to: number, port?: number): Loss {
    return this.drop(this.connections(from, to, port).flatMap((own) => bothWays(from, to, own)));
  }

  private addNamespace(suffix: string | number): string {
    const name = `${this.prefix}-${suffix}`;
    ip(`netns add ${name}`);
    onTestFinished(() => void ip(`netns delete ${name}`));
    return name;
  }
}
