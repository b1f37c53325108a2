import type { Runtime, Session } from 'node:inspector';

const KEY = '$hearth$inspected';

let session: Session | undefined;

/**
 * What JavaScript hides of a bound function, a proxy or a promise, under V8's names for it, such as
 * `[[Target]]`. An inspector session within one thread answers at once, and opens no port.
 */
export function internalSlots(value: object): Record<string, unknown> {
  if (!session) {
    session = new (process.getBuiltinModule('inspector').Session)();
    session.connect();
  }
  const box: { value: object; slots: Record<string, unknown> } = { value, slots: {} };
  const objectGroup = KEY;
  Reflect.set(globalThis, KEY, box);
  try {
    const find = (expression: string): string =>
      post<Runtime.EvaluateReturnType>('evaluate', { expression, objectGroup }).result.objectId!;
    const { internalProperties = [] } = post<Runtime.GetPropertiesReturnType>('getProperties', {
      objectId: find(`${KEY}.value`),
      ownProperties: true,
    });
    const wanted = internalProperties.filter(({ name }) =>
      /Target|Bound|Handler|Promise/.test(name),
    );
    post('callFunctionOn', {
      objectId: find(`${KEY}.slots`),
      functionDeclaration: `function (...all) { ${JSON.stringify(wanted.map(({ name }) => name))}.forEach((name, at) => this[name] = all[at]); }`,
      arguments: wanted.map((slot) => {
        const { objectId, unserializableValue, value } = { ...slot.value } as Record<
          string,
          unknown
        >;
        return objectId ? { objectId } : { unserializableValue, value };
      }),
    });
    return box.slots;
  } finally {
    Reflect.deleteProperty(globalThis, KEY);
    post('releaseObjectGroup', { objectGroup });
  }
}

function post<T>(method: string, parameters: object): T {
  let outcome!: { error: Error | null; result: unknown };
  session!.post(`Runtime.${method}`, parameters, (error, result) => (outcome = { error, result }));
  if (outcome.error) throw outcome.error;
  return outcome.result as T;
}
