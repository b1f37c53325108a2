import { describe, expect, it, onTestFinished } from 'vitest';
import { Settings } from '../../../../common/config/settings.js';
import { UserError } from '../../../../common/errors.js';
import { masterUrl, parseAddress } from '../../../../common/net/address.js';
import { listen } from '../../../../common/net/listener.js';
import type { MessageStream } from '../../../../common/rpc/message-stream.js';
import { RpcServer } from '../../../../common/rpc/server.js';
import { loadSecurity } from '../../../../common/security/security.js';
import {
  ApplicationAccepted,
  ApplicationDescription,
  type ApplicationEvent,
  type ApplicationMessage,
  type ApplicationRegistration,
  ApplicationServiceDefinition,
} from '../../../../proto/gen/hearth/v1/application.js';
import {
  ClusterServiceDefinition,
  MasterInfo,
  MasterState,
} from '../../../../proto/gen/hearth/v1/cluster.js';
import { FaultyProxy } from '../../../../tests/support/faulty-proxy.js';
import { silentLogger as log } from '../../../../tests/support/silent-logger.js';
import { until } from '../../../../tests/support/until.js';
import { MasterLink, type MasterNews } from './master-link.js';

const settings = new Settings();
const security = loadSecurity(settings);
const ready = (executorId: number) => ({ $case: 'executorReady', value: { executorId } }) as const;

/** Leads at an epoch, stands by (with a leader's URL or none), or refuses, as its `role` says. */
async function startMaster(role: number | string | Error) {
  const grpc = new RpcServer({ security, log });
  const protocols = { grpc };
  const place = { purpose: 'a test', portSetting: '', host: '127.0.0.1', port: 0 };
  const listener = await listen({ ...place, security: security.rpcPort, protocols, settings, log });
  const master = {
    role,
    address: { host: place.host, port: listener.port },
    probes: 0,
    closed: new Set<unknown>(),
    registrations: [] as ApplicationRegistration[],
    received: [] as ApplicationMessage['kind'][],
    stream: undefined as MessageStream<ApplicationMessage, ApplicationEvent> | undefined,
  };
  grpc.add(ApplicationServiceDefinition, 'modify', {
    attach(stream) {
      const message = ({ kind }: ApplicationMessage) => {
        if (kind?.$case !== 'register') return void master.received.push(kind);
        master.registrations.push(kind.value);
        master.stream = stream;
        if (master.role instanceof Error) throw master.role;
        if (typeof master.role === 'number') {
          const value = ApplicationAccepted.create({
            applicationId: 'app-1',
            masterUrl: masterUrl(master.address),
          });
          return stream.send({ epoch: master.role, kind: { $case: 'accepted', value } });
        }
        stream.send({ epoch: 0, kind: { $case: 'notLeader', value: { leaderUrl: master.role } } });
        stream.close();
      };
      stream.listen({ message, closed: () => master.closed.add(stream) });
    },
  });
  const { getMaster } = ClusterServiceDefinition.methods;
  grpc.add({ ...ClusterServiceDefinition, methods: { getMaster } }, 'view', {
    getMaster() {
      master.probes++;
      return typeof master.role === 'number'
        ? MasterInfo.create({ state: MasterState.ALIVE, epoch: master.role })
        : MasterInfo.create({ state: MasterState.STANDBY, leaderUrl: String(master.role) });
    },
  });
  onTestFinished(() => (grpc.close(), listener.close()));
  return master;
}

function linkTo(
  masters: { address: { host: string; port: number } }[],
  patienceMs = 60_000,
  silenceMs = 10_000,
) {
  const leaders: string[] = [];
  const link = new MasterLink({
    masters: masters.map(({ address }) => address),
    description: ApplicationDescription.create(),
    security,
    silenceMs,
    patienceMs: { unreachable: patienceMs, leaderless: patienceMs },
    news: (news: MasterNews) => news.$case === 'accepted' && leaders.push(news.value.masterUrl),
    lost() {},
  });
  onTestFinished(() => link.close());
  return { link, leaders };
}

describe('the link to the master', () => {
  it("follows a standby's pointer, and resumes after a drop with what it had to say", async () => {
    const leader = await startMaster(1);
    const { link } = linkTo([await startMaster(masterUrl(leader.address))]);
    await link.registered;
    leader.role = '';
    leader.stream!.close();
    await until('the link is down', () => !link.connected);
    link.send(ready(4));
    leader.role = 1;
    await until('the message arrives', () => leader.received.length > 0);
    expect(leader.received).toEqual([ready(4)]);
    const [first] = leader.registrations;
    expect(leader.registrations.at(-1)).toMatchObject({
      token: first!.token,
      applicationId: 'app-1',
    });
  });

  it('moves to a later epoch while the old leader still holds its stream, and never back', async () => {
    const [old, next] = [await startMaster(1), await startMaster('')];
    const { link, leaders } = linkTo([old, next]);
    await link.registered;
    next.role = 2;
    await until('the old leader is asked twice more', () => old.probes >= 2);
    expect(leaders).toEqual([old, next].map(({ address }) => masterUrl(address)));
    link.send(ready(1));
    await until('the new leader is told', () => next.received.length > 0);
    expect(old.received).toEqual([]);
  });

  it('does not register again with its leader under another name', async () => {
    const [leader, standby] = [await startMaster(1), await startMaster('')];
    await linkTo([leader, standby]).link.registered;
    await until('the standby is being watched', () => standby.probes > 0);
    standby.role = `spark://localhost:${leader.address.port}`;
    await until('the other name has been tried', () => leader.probes >= 2);
    expect(leader.registrations).toHaveLength(1);
  });

  it('dials a silent master anew, and only then closes the old connection', async () => {
    const leader = await startMaster(1);
    const proxy = await FaultyProxy.start(leader.address.host, leader.address.port);
    const { link, leaders } = linkTo([{ address: parseAddress(proxy.address)! }], 60_000, 2000);
    await link.registered;
    const old = leader.stream;
    leader.role = new UserError('Not yet.', 'unavailable');
    proxy.forget();
    await until('it is back, but not accepted', () => leader.registrations.length > 1);
    expect(leader.closed.has(old)).toBe(false);
    leader.role = 1;
    await until('it is accepted', () => leaders.length === 2);
    await until('the old connection is closed', () => leader.closed.has(old));
  });

  it('gives up at once when refused, and in time when no master leads', async () => {
    const refusing = await startMaster(new UserError('Not you.', 'denied'));
    await expect(linkTo([refusing]).link.registered).rejects.toThrow('Not you.');
    await expect(linkTo([await startMaster('')], 1).link.registered).rejects.toThrow(
      /No master leads.*a standby/,
    );
  });
});
