import type { MessageStream, StreamListener } from '../../../common/rpc/message-stream.js';
import type {
  ApplicationEvent,
  ApplicationMessage,
} from '../../../proto/gen/hearth/v1/application.js';

export interface ApplicationLink {
  send(kind: NonNullable<ApplicationMessage['kind']>): void;
  close(error?: Error): void;
}

/**
 * An application's stream to the master in this process, as a gRPC driver would have one. All is
 * delivered in order, on a later microtask, so that neither side is re-entered.
 */
export function linkToMaster(
  attach: (stream: MessageStream<ApplicationMessage, ApplicationEvent>) => void,
  gateway: StreamListener<ApplicationEvent>,
): ApplicationLink {
  // A master that is still loading its state listens later.
  let listen!: (listener: StreamListener<ApplicationMessage>) => void;
  const toMaster = new Promise<StreamListener<ApplicationMessage>>((resolve) => (listen = resolve));
  const toGateway = Promise.resolve(gateway);
  let closed = false;

  const close = (error?: Error): void => {
    if (closed) return;
    closed = true;
    void toMaster.then((listener) => listener.closed(error));
    void toGateway.then((listener) => listener.closed(error));
  };
  const deliver = <T>(receiver: Promise<StreamListener<T>>, message: T): void => {
    if (closed) return;
    void receiver.then((listener) => {
      try {
        listener.message(message);
      } catch (error) {
        close(error as Error);
      }
    });
  };
  attach({ listen, send: (event) => deliver(toGateway, event), close });
  return { send: (kind) => deliver(toMaster, { kind }), close };
}
