import type { Socket } from 'node:net';
import type { Settings } from '../../../common/config/settings.js';
import { UserError } from '../../../common/errors.js';
import { keepAliveDelayMs, watchHost } from '../../../common/net/host-silence.js';
import type { MessageStream } from '../../../common/rpc/message-stream.js';
import type { Handlers, RpcServer } from '../../../common/rpc/server.js';
import type { Access, Caller } from '../../../common/security/security.js';
import {
  type ApplicationEvent,
  type ApplicationMessage,
  type ApplicationRegistration,
  ApplicationServiceDefinition,
} from '../../../proto/gen/hearth/v1/application.js';
import { AuditServiceDefinition } from '../../../proto/gen/hearth/v1/audit.js';
import { ClusterServiceDefinition } from '../../../proto/gen/hearth/v1/cluster.js';
import { UserServiceDefinition } from '../../../proto/gen/hearth/v1/user.js';
import { WorkerServiceDefinition } from '../../../proto/gen/hearth/v1/worker.js';
import { cordonAs, drainAs, killAs, registeringAs, submitDriverAs } from '../../audit/deeds.js';
import { unknownId } from '../../core/handlers/requests.js';
import { type KnownWork, requireHistory } from '../../known-work.js';
import { checkId, present } from '../../validation/fields.js';
import { visibleStatus } from '../../visible-status.js';
import { driverSilenceMs } from '../driver-silence.js';
import type { GatewayContext } from '../gateway-context.js';
import { userHandlers } from './user-service.js';

type ApplicationStream = MessageStream<ApplicationMessage, ApplicationEvent>;

/** Adds the services for workers, drivers and operators. */
export function serveGrpc(server: RpcServer, context: GatewayContext): void {
  const { master, security, settings } = context;
  server.add(WorkerServiceDefinition, 'daemon', {
    attach(stream, { socket }) {
      // Heartbeats judge a worker. TCP must not close first, which would pass for its death.
      socket?.setKeepAlive(true, keepAliveDelayMs(2 * settings.get('spark.worker.timeout')));
      master.attachWorker(stream);
    },
  });
  server.add(ApplicationServiceDefinition, 'proven', {
    attach(plain, call) {
      const { caller, socket } = call;
      // A replaced secret may still serve its own work, which the master tells from the registration.
      if (!caller.lapsed) security.authorize(caller, 'submit');
      const watched = socket ? watchingHost(plain, socket, settings) : plain;
      const stream = registeringAs(call, context, watched);
      master.attachApplication(caller.holdsSecret ? stream : withoutGatewayState(stream), caller);
    },
  });
  server.add(ClusterServiceDefinition, 'view', clusterHandlers(context), {
    accessByMethod: {
      getMaster: 'proven',
      getStatus: 'overview',
      getApplication: 'own',
      getDriver: 'own',
      readLog: 'own',
      queryHistory: 'overview',
      queryUsage: 'overview',
      kill: 'own',
      submitDriver: 'submit',
    },
  });
  server.add(UserServiceDefinition, 'admin', userHandlers(context));
  server.add(AuditServiceDefinition, 'admin', { readAudit: (query) => context.audit.read(query) });
}

function clusterHandlers(context: GatewayContext): Handlers<typeof ClusterServiceDefinition> {
  const { master, security } = context;
  const authorizeFor = async (id: string, caller: Caller, access: Access): Promise<void> => {
    checkId("An application's or driver's id", id);
    await master.loaded();
    const owner = master.ownerOf(id, caller);
    if (owner === undefined) throw unknownId(id);
    security.authorize(caller, access, owner);
  };
  const lookUpFor = async (id: string, caller: Caller): Promise<KnownWork | undefined> => {
    checkId("An application's or driver's id", id);
    await master.loaded();
    const work = await master.lookUp(id, caller);
    if (work) security.authorize(caller, 'view', work.owner);
    else await authorizeFor(id, caller, 'view');
    return work;
  };
  return {
    getMaster(_, { caller }) {
      // A driver looks for the leader with whatever secret it was started with.
      if (!caller.lapsed) security.authorize(caller, 'overview');
      return master.info();
    },
    getStatus: (_, { caller }) => visibleStatus(master.status(), caller, { master, security }),
    async getApplication({ id }, { caller }) {
      return found((await lookUpFor(id, caller))?.application, `${id} is not an application.`);
    },
    async getDriver({ id }, { caller }) {
      return found((await lookUpFor(id, caller))?.driver, `${id} is not a driver.`);
    },
    async submitDriver({ driver, token }, call) {
      const submit = (): Promise<string> =>
        master.submitDriver(present('driver', driver), token, call.caller);
      return { driverId: await submitDriverAs(call, context, submit) };
    },
    kill: ({ id }, call) =>
      killAs(call, context, id, () => authorizeFor(id, call.caller, 'modify')),
    async drainWorker({ worker, drain = { undo: false } }, call) {
      security.authorize(call.caller, 'admin');
      checkId("A worker's id or host", worker.replace(/^:+/, ''));
      return { workerIds: await drainAs(call, context, worker, drain) };
    },
    cordonWorker(request, call) {
      security.authorize(call.caller, 'admin');
      checkId("A worker's id or host", request.worker.replace(/^:+/, ''));
      return cordonAs(call, context, request);
    },
    getCapacity: () => master.capacity(),
    async readLog(query, { caller }) {
      await lookUpFor(present('child', query.child).ownerId, caller);
      return master.readLog(query);
    },
    queryHistory: (query, { caller }) => requireHistory(master.history).query(query, caller),
    queryUsage: (query, { caller }) => requireHistory(master.history).usage(query, caller),
  };
}

function found<T>(value: T | undefined, message: string): T {
  if (value === undefined) throw new UserError(message, 'not-found');
  return value;
}

/** A driver runs its user's code, and may say nothing for hours. So its host is what must answer. */
function watchingHost(
  stream: ApplicationStream,
  socket: Socket,
  settings: Settings,
): ApplicationStream {
  let stopWatching: (() => void) | undefined;
  const watch = ({ description }: ApplicationRegistration): (() => void) =>
    watchHost(socket, driverSilenceMs(description, settings), (error) => {
      stream.close(error);
      socket.destroy();
    });
  return {
    ...stream,
    listen: (listener) =>
      stream.listen({
        message(message) {
          listener.message(message);
          if (message.kind?.$case === 'register') stopWatching ??= watch(message.kind.value);
        },
        closed(error) {
          stopWatching?.();
          listener.closed(error);
        },
      }),
  };
}

/** It would make the master dial an address of the caller's choice. */
function withoutGatewayState(stream: ApplicationStream): ApplicationStream {
  const rewrite = (message: ApplicationMessage): ApplicationMessage => {
    if (message.kind?.$case !== 'register' || !message.kind.value.description) return message;
    const description = { ...message.kind.value.description, gatewayState: Buffer.alloc(0) };
    return { kind: { $case: 'register', value: { ...message.kind.value, description } } };
  };
  return {
    ...stream,
    listen: (listener) =>
      stream.listen({
        message: (message) => listener.message(rewrite(message)),
        closed: (error) => listener.closed(error),
      }),
  };
}
