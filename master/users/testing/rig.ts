import type { Caller } from '../../../common/security/caller.js';
import { readUserSecret } from '../../../common/security/user-secret.js';
import { until } from '../../../tests/support/until.js';
import {
  applicationRegistration,
  driverDescription,
  ScriptedBackend,
  ScriptedStream,
  startService,
  workerRegistration,
} from '../../testing/rig.js';

export const SECRET = 'the secret of a test';
export const ADMIN: Caller = { holdsSecret: true };

export const bySecret = (secret: string): Caller => ({
  ...readUserSecret(secret)!,
  holdsSecret: false,
});

export const byToken = (user: string, groups: string[] = []): Caller => ({
  user,
  groups,
  holdsSecret: false,
});

/** A master that has the cluster's secret, and short ways to act on it as someone. */
export async function masterWithUsers(backend = new ScriptedBackend(), values = {}) {
  const { master } = await startService(backend, {
    'spark.authenticate.secret': SECRET,
    ...values,
  });
  let tokens = 0;
  const open = (
    caller: Caller,
    fields = {},
    { token = `${tokens++}`, applicationId = '' } = {},
  ) => {
    const stream = new ScriptedStream();
    master.attachApplication(stream, caller);
    const { value } = applicationRegistration({ maxCores: 1, ...fields }, token).kind;
    const registration = { kind: { $case: 'register', value: { ...value, applicationId } } };
    return { stream: stream.say(registration), registration };
  };
  return {
    master,
    backend,
    open,
    add: async (name: string, { account = '', gateway = false } = {}) =>
      bySecret(await master.users.add({ name, account, gateway })),
    submit: (caller: Caller, fields = {}) =>
      master.submitDriver(driverDescription(fields), '', caller),
    /** Resolves with the id, or throws the refusal. */
    async register(...parts: Parameters<typeof open>): Promise<string> {
      const { stream } = open(...parts);
      await until('the master answers', () => stream.sent[0] ?? stream.ending);
      const answer = stream.sent[0]?.kind;
      if (answer?.$case === 'accepted') return answer.value.applicationId;
      throw stream.ending?.error ?? new Error(answer.value.message);
    },
    join(fields = {}) {
      const stream = new ScriptedStream();
      master.attachWorker(stream);
      const capacity = { cores: 64, memoryMib: 1024 };
      stream.say(workerRegistration({ knowsOwners: true, capacity, ...fields }));
      const launches = () =>
        stream.sent.flatMap(({ kind }) => (kind.$case === 'launch' ? kind.value : []));
      const launchOf = (id: string) =>
        until(`${id} is launched`, () => launches().find((spec) => spec.id.ownerId === id));
      return { launches, launchOf };
    },
  };
}
