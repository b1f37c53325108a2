import { javaObject, type Layer, type Writable } from './writer.js';

// The UIDs in this file are declared in the sources of Java and Scala, so no build changes them.
const OPTION: Layer = { name: 'scala.Option', uid: -114498752079829388n };
const NONE: Layer = { name: 'scala.None$', uid: 5066590221178148012n };

export function boxedBoolean(value: boolean): Writable {
  return javaObject({ name: 'java.lang.Boolean', uid: -3665804199014368530n, fields: { value } });
}

export function boxedInt(value: number): Writable {
  return javaObject(
    { name: 'java.lang.Integer', uid: 1360826667806852920n, fields: { value } },
    { name: 'java.lang.Number', uid: -8742448824652078965n },
  );
}

export function exception(detailMessage: string): Writable {
  return javaObject(
    { name: 'java.lang.Exception', uid: -3387516993124229948n },
    {
      name: 'java.lang.Throwable',
      uid: -3042686055658047285n,
      fields: { detailMessage },
      extra: [],
    },
  );
}

/** Scala 2.13 would read 2.12's None as a second None, which matches no pattern. */
export function option(value: Writable | undefined, scala213: boolean): Writable {
  if (value !== undefined) {
    // Scala 2.11 calls the field x, and a JVM skips the one that it lacks.
    const fields = { value, ...(!scala213 && { x: value }) };
    return javaObject({ name: 'scala.Some', uid: 1234815782226070388n, fields }, OPTION);
  }
  if (!scala213) return javaObject(NONE, OPTION);
  return javaObject({
    name: 'scala.runtime.ModuleSerializationProxy',
    uid: 1n,
    fields: { moduleClass: { kind: 'class', lineage: [NONE, OPTION] } },
  });
}

export function sequence(items: Writable[], scala213: boolean): Writable {
  const array: Writable = { kind: 'array', items };
  return javaObject(
    scala213
      ? {
          name: 'scala.collection.immutable.ArraySeq$ofRef',
          uid: 3n,
          fields: { unsafeArray: array },
        }
      : {
          name: 'scala.collection.mutable.ArraySeq',
          uid: 1530165946227428979n,
          fields: { length: items.length, array },
        },
  );
}

/** The receiver resolves it, by its id, to the owner's own value. */
export function enumerationValue(ownerClass: string, id: number): Writable {
  return javaObject(
    { name: 'scala.Enumeration$Val', uid: -3501153230598116017n, fields: { i: id } },
    {
      name: 'scala.Enumeration$Value',
      uid: 7091335633555234129n,
      fields: { $outer: javaObject({ name: ownerClass }) },
    },
  );
}
