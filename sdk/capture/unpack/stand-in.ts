import { UserError } from '../../../common/errors.js';

/** A task used something that only the driver has, so no retry can help. */
export class NotCopiedError extends UserError {}

const TRAPS = [
  'apply',
  'construct',
  'defineProperty',
  'deleteProperty',
  'get',
  'getOwnPropertyDescriptor',
  'getPrototypeOf',
  'has',
  'ownKeys',
  'set',
  'setPrototypeOf',
] as const;

/** Makes the things that take the place of what could not be copied. Any use of one is an error. */
export class StandIns {
  /** Off while values are being put together, which touches them. */
  armed = false;

  constructor(private readonly refuse: (message: string) => never) {}

  make(message: string, type: string): object {
    const trap =
      (name: (typeof TRAPS)[number]) =>
      (...args: unknown[]): unknown =>
        this.armed ? this.refuse(message) : Reflect.apply(Reflect[name], undefined, args);
    const handler = Object.fromEntries(TRAPS.map((name) => [name, trap(name)]));
    return new Proxy(type === 'function' ? function () {} : {}, handler);
  }
}
