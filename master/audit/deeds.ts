// The changes that a gateway can ask of the master, each with its audit record.
import type { MessageStream } from '../../common/rpc/message-stream.js';
import type { Actor } from '../../common/security/turned-away.js';
import type {
  ApplicationEvent,
  ApplicationMessage,
} from '../../proto/gen/hearth/v1/application.js';
import type {
  CordonWorkerRequest,
  CordonWorkerResponse,
  KillResponse,
} from '../../proto/gen/hearth/v1/cluster.js';
import type { Drain } from '../../proto/gen/hearth/v1/worker.js';
import type { MasterApi } from '../master-api.js';
import type { Audit, Deed } from './audit.js';

interface Audited {
  master: MasterApi;
  audit: Audit;
}

type ApplicationStream = MessageStream<ApplicationMessage, ApplicationEvent>;

/** `submit` reads the request and hands it to the master, so that a malformed one is recorded too. */
export function submitDriverAs(
  actor: Actor,
  { master, audit }: Audited,
  submit: () => Promise<string>,
): Promise<string> {
  return audit.during(actor, { action: 'submit' }, submit, (id) => aboutWork(id, master));
}

/** `authorize` throws if the actor may not. */
export function killAs(
  actor: Actor,
  { master, audit }: Audited,
  id: string,
  authorize: () => void | Promise<void> = () => {},
): Promise<KillResponse> {
  const work = aboutWork(id, master);
  const kill = async (): Promise<KillResponse> => {
    await authorize();
    return master.kill(id);
  };
  return audit.during(actor, { action: 'kill', ...work }, kill, ({ killed }) =>
    killed ? {} : { detail: `${work.detail}, which had already ended` },
  );
}

export function drainAs(
  actor: Actor,
  { master, audit }: Audited,
  worker: string,
  drain: Drain,
): Promise<string[]> {
  const deed = { action: drain.undo ? 'undrain' : 'drain', target: worker };
  return audit.during(actor, deed, () => master.drain(worker, drain), aboutWorkers);
}

export function cordonAs(
  actor: Actor,
  { master, audit }: Audited,
  request: CordonWorkerRequest,
): Promise<CordonWorkerResponse> {
  const deed = { action: request.undo ? 'uncordon' : 'cordon', target: request.worker };
  const cordon = (): Promise<CordonWorkerResponse> => master.cordon(request);
  return audit.during(actor, deed, cordon, ({ workerIds }) =>
    aboutWorkers(workerIds, request.reason),
  );
}

/** Records how the registration on a driver's stream fares. To resume an application is no deed. */
export function registeringAs(
  actor: Actor,
  { master, audit }: Audited,
  stream: ApplicationStream,
): ApplicationStream {
  if (!audit.isOn) return stream;
  let awaited: Deed | undefined;
  let hasRegistered = false;
  const settle = (record: (deed: Deed) => void): void => {
    if (awaited) record(awaited);
    awaited = undefined;
  };
  const refuse = (error: unknown): void => settle((deed) => audit.failed(actor, deed, error));
  return {
    listen: (listener) =>
      stream.listen({
        closed: (error) => listener.closed(error),
        message(message) {
          if (message.kind?.$case === 'register' && !hasRegistered) {
            const { applicationId, description } = message.kind.value;
            hasRegistered = true;
            awaited = applicationId
              ? { action: 'access', target: applicationId }
              : { action: 'submit', detail: JSON.stringify(description?.name ?? '') };
          }
          try {
            listener.message(message);
          } catch (error) {
            refuse(error);
            throw error;
          }
        },
      }),
    send(event) {
      const { kind } = event;
      if (awaited?.action === 'submit' && kind?.$case === 'accepted')
        audit.done(actor, { action: 'submit', ...aboutWork(kind.value.applicationId, master) });
      if (kind?.$case === 'accepted') awaited = undefined;
      if (awaited?.action === 'submit' && kind?.$case === 'removed') refuse(kind.value.message);
      stream.send(event);
    },
    close(error) {
      if (error) refuse(error);
      stream.close(error);
    },
  };
}

function aboutWork(id: string, master: MasterApi): Pick<Deed, 'target' | 'detail'> {
  const work = master.driver(id) ?? master.application(id)?.info;
  const detail = work && `${JSON.stringify(work.name.slice(0, 100))} of ${work.user}`;
  return { target: id, detail };
}

function aboutWorkers(ids: string[], reason = ''): Pick<Deed, 'detail'> {
  return { detail: [reason && JSON.stringify(reason), ...ids].filter(Boolean).join(' ') };
}
