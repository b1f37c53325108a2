import { UserError } from '../common/errors.js';
import type { MessageStream } from '../common/rpc/message-stream.js';
import type { ApplicationEvent, ApplicationMessage } from '../proto/gen/hearth/v1/application.js';

type ApplicationStream = MessageStream<ApplicationMessage, ApplicationEvent>;

const MAX_HELD_MESSAGES = 1000;

/**
 * The core cannot wait for a look-up. So a new application's registration, and all that follows it,
 * is held back until `lookUp` has finished for its user. If that fails, the stream closes.
 */
export function afterLookUp(
  stream: ApplicationStream,
  lookUp: (user: string) => Promise<void>,
): ApplicationStream {
  return {
    send: (event) => stream.send(event),
    close: (error) => stream.close(error),
    listen(listener) {
      let isFirst = true;
      let held: ApplicationMessage[] | undefined;
      const release = (): void => {
        const messages = held ?? [];
        held = undefined;
        for (const message of messages) listener.message(message);
      };
      stream.listen({
        message(message) {
          const { kind } = message;
          if (isFirst && kind?.$case === 'register' && !kind.value.applicationId) {
            held = [];
            lookUp(kind.value.description?.user ?? '')
              .then(release)
              .catch((error: Error) => stream.close(error));
          }
          isFirst = false;
          if (!held) return listener.message(message);
          if (held.push(message) > MAX_HELD_MESSAGES)
            throw new UserError(
              `A driver sent over ${MAX_HELD_MESSAGES} messages before it was accepted.`,
              'too-large',
            );
        },
        closed(error) {
          held = undefined;
          listener.closed(error);
        },
      });
    },
  };
}
