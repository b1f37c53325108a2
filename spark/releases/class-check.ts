// Two ways to learn the classes of a Spark JVM, neither of which loads more than it is asked about.
import { type ClassUids, CHECK_EXISTENCE, deployMessage } from '../deploy/classes.js';
import { masterChanged } from '../deploy/outgoing.js';
import { sequence } from '../serialization/scala-writing.js';
import { javaObject, type Writable } from '../serialization/writer.js';

/** Stands for the application's id in a question that a driver passes back. */
export const CLASS_QUESTION = 'hearth-release-check';

/**
 * An ordinary ask, with these classes in fields that the JVM checks and then drops. It passes over
 * a class that it lacks. It refuses the first that differs, and logs a stack trace for that.
 */
export function confirmation(uids: [name: string, uid: string][]): Writable {
  const classes = uids.map(([name, uid], index): [string, Writable] => [
    `class${index}`,
    { kind: 'class', lineage: [{ name, uid: BigInt(uid) }] },
  ]);
  const fields = { name: CLASS_QUESTION, ...Object.fromEntries(classes) };
  return javaObject({ name: CHECK_EXISTENCE, fields });
}

/** The class that a refused confirmation names, with the UID that the JVM has for it. */
export function classInRefusal(text: string): ClassUids {
  const [, name, uid] =
    /Exception: ([\w.$]{1,200}); local class incompatible[^\n]{0,100}local class serialVersionUID = (-?\d{1,19})/.exec(
      text,
    ) ?? [];
  return name && uid ? { [name]: uid } : {};
}

/**
 * Makes a driver that has not registered yet pass requests on over this connection. The address in
 * it is a dummy that is never dialled. With the master's real address, a dropped connection would
 * make the driver start its context without an application id.
 */
export function introduction(): Writable {
  return masterChanged({ host: `${CLASS_QUESTION}.invalid`, port: 0 }, '');
}

/**
 * A driver passes KillExecutors on to its master without looking inside. These classes stand where
 * the executors' ids would, so they come back with the driver's UIDs, and nothing is logged.
 */
export function question(classNames: string[], scala213: boolean): Writable {
  const classes = classNames.map((className): Writable => ({ kind: 'anyClass', className }));
  return javaObject({
    name: deployMessage('KillExecutors'),
    fields: { appId: CLASS_QUESTION, executorIds: sequence(classes, scala213) },
  });
}
