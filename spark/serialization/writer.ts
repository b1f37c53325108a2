import { DataOutput, modifiedUtf8 } from './data-output.js';
import { Flag, STREAM_HEADER, Tag } from './stream-constants.js';

/** What one class in an object's lineage contributes to it. */
export interface Layer {
  name: string;
  /** Absent for a class whose UID depends on the build: it is looked up when writing. */
  uid?: bigint;
  /** A boolean, number or bigint is a field of type boolean, int or long. */
  fields?: Record<string, Writable | boolean | number | bigint>;
  /** Present if the class has a write hook: the objects that the hook adds. */
  extra?: Writable[];
}

/** Lineages begin with the class itself and end with its topmost serializable superclass. */
export type Writable =
  | null
  | string
  | { kind: 'object' | 'class'; lineage: Layer[] }
  /** The receiver's class of that name, whatever its UID. */
  | { kind: 'anyClass'; className: string }
  | { kind: 'array'; items: Writable[] }
  | { kind: 'enum'; className: string; name: string };

export type UidLookup = (className: string) => bigint;

const MAX_SHORT_STRING_BYTES = 0xffff;
const OBJECT_ARRAY: Layer = { name: '[Ljava.lang.Object;', uid: -8012369246846506644n };
const TYPE_CODES: Record<string, string> = { boolean: 'Z', number: 'I', bigint: 'J' };

export function javaObject(...lineage: Layer[]): Writable {
  return { kind: 'object', lineage };
}

/** Writes a stream of one object. It repeats rather than refers back, which Java accepts. */
export function serialize(value: Writable, uidOf: UidLookup): Buffer {
  const output = new DataOutput().i32(STREAM_HEADER);
  writeValue(output, value, uidOf);
  return output.toBuffer();
}

/** The classes whose UIDs `serialize` would look up. */
export function classesToLookUp(value: Writable): Set<string> {
  const names = new Set<string>();
  serialize(value, (name) => {
    names.add(name);
    return 0n;
  });
  return names;
}

function writeValue(output: DataOutput, value: Writable, uidOf: UidLookup): void {
  if (value === null) output.u8(Tag.null);
  else if (typeof value === 'string') writeString(output, value);
  else if (value.kind === 'enum') {
    const lineage = [value.className, 'java.lang.Enum'].map((name) => ({ name }));
    writeDescriptors(output.u8(Tag.enum), lineage, () => 0n, Flag.serializable | Flag.enum);
    writeString(output, value.name);
  } else if (value.kind === 'anyClass') {
    // Java compares UIDs only if the stream calls the class serializable.
    writeDescriptors(output.u8(Tag.class), [{ name: value.className }], () => 0n, 0);
  } else if (value.kind === 'array') {
    writeDescriptors(output.u8(Tag.array), [OBJECT_ARRAY], uidOf);
    output.i32(value.items.length);
    for (const item of value.items) writeValue(output, item, uidOf);
  } else {
    writeDescriptors(output.u8(Tag[value.kind]), value.lineage, uidOf);
    if (value.kind === 'object')
      for (const layer of value.lineage.toReversed()) writeLayer(output, layer, uidOf);
  }
}

function writeString(output: DataOutput, text: string): void {
  const bytes = modifiedUtf8(text);
  if (bytes.length <= MAX_SHORT_STRING_BYTES) output.u8(Tag.string).u16(bytes.length);
  else output.u8(Tag.longString).i64(BigInt(bytes.length));
  output.bytes(bytes);
}

function writeDescriptors(
  output: DataOutput,
  lineage: Layer[],
  uidOf: UidLookup,
  flags: number = Flag.serializable,
): void {
  for (const layer of lineage) {
    const fields = orderedFields(layer);
    output.u8(Tag.classDescriptor).utf(layer.name);
    output.i64(layer.uid ?? uidOf(layer.name));
    output.u8(flags | (layer.extra ? Flag.writeHook : 0)).u16(fields.length);
    for (const [name, value] of fields) {
      const code = TYPE_CODES[typeof value];
      output.u8((code ?? 'L').charCodeAt(0)).utf(name);
      // Java matches reference fields by name, and checks the value's type when it assigns it.
      if (!code) writeString(output, 'Ljava/lang/Object;');
    }
    output.u8(Tag.endOfBlocks);
  }
  output.u8(Tag.null);
}

function writeLayer(output: DataOutput, layer: Layer, uidOf: UidLookup): void {
  for (const [, value] of orderedFields(layer)) {
    if (typeof value === 'boolean') output.u8(Number(value));
    else if (typeof value === 'number') output.i32(value);
    else if (typeof value === 'bigint') output.i64(value);
    else writeValue(output, value, uidOf);
  }
  if (!layer.extra) return;
  for (const value of layer.extra) writeValue(output, value, uidOf);
  output.u8(Tag.endOfBlocks);
}

/** Java demands the primitives first. */
function orderedFields({ fields = {} }: Layer): [string, NonNullable<Layer['fields']>[string]][] {
  const rank = (value: unknown): number => ((typeof value) in TYPE_CODES ? 0 : 1);
  return Object.entries(fields).sort(([, a], [, b]) => rank(a) - rank(b));
}
