import {
  type Metadata,
  ServerInterceptingCall,
  type ServerInterceptingCallInterface,
  type ServerInterceptor,
} from '@grpc/grpc-js';
import type { Access, Caller, Security } from '../security/security.js';
import type { TurnedAway } from '../security/turned-away.js';

type Refusal = Omit<TurnedAway, 'address'>;

/** Enough for the name of a service, which is all that a health check sends. */
const MAX_PUBLIC_MESSAGE_BYTES = 1024;

/** Decides on each call from its headers, before any of its messages is read. */
export class Admission {
  private readonly accessByPath = new Map<string, Access>();
  private readonly callers = new WeakMap<Metadata, Caller>();

  constructor(
    private readonly security: Security,
    private readonly refuse: (call: ServerInterceptingCallInterface, refusal: Refusal) => void,
  ) {}

  demand(path: string, access: Access): void {
    this.accessByPath.set(path, access);
  }

  /** Of a call that was admitted, and is not public. */
  callerOf({ metadata }: { metadata: Metadata }): Caller {
    return this.callers.get(metadata)!;
  }

  readonly interceptor: ServerInterceptor = ({ path }, call) => {
    const access = this.accessByPath.get(path) ?? 'daemon';
    if (access === 'public') return new ServerInterceptingCall(withSmallMessages(call));
    return new ServerInterceptingCall(call, {
      start: (listen) =>
        listen({
          onReceiveMetadata: (metadata, proceed) =>
            void this.admit(metadata, access)
              .then(() => proceed(metadata))
              .catch((error: unknown) =>
                this.refuse(call, { caller: this.callers.get(metadata), request: path, error }),
              ),
        }),
    });
  };

  private async admit(metadata: Metadata, access: Access): Promise<void> {
    const [header] = metadata.get('authorization');
    const token = header?.toString().replace(/^Bearer /i, '');
    const caller = await this.security.authenticate(token, 'grpc');
    this.callers.set(metadata, caller);
    this.security.authorize(caller, access);
  }
}

/** grpc-js offers one limit for a whole server, but each call has private copies of it. */
function withSmallMessages(call: ServerInterceptingCallInterface): ServerInterceptingCallInterface {
  const { decoder = {} } = call as { decoder?: object };
  Object.assign(decoder, { maxReadMessageLength: MAX_PUBLIC_MESSAGE_BYTES });
  return Object.assign(call, { maxReceiveMessageSize: MAX_PUBLIC_MESSAGE_BYTES });
}
