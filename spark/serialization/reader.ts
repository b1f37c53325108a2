import { DataInput } from './data-input.js';
import { ProtocolError } from '../transport/wire.js';
import { FIRST_HANDLE, Flag, STREAM_HEADER, Tag } from './stream-constants.js';

export interface JavaObject {
  kind: 'object';
  className: string;
  /** Of the class and its superclasses together. */
  fields: Map<string, JavaValue>;
  /** The objects that write hooks added after the fields. Primitives among them are left out. */
  extra: JavaValue[];
}

export type JavaValue =
  | null
  | boolean
  | number
  | bigint
  | string
  | JavaObject
  | { kind: 'array'; items: JavaValue[] }
  | { kind: 'enum'; className: string; name: string }
  | { kind: 'class'; className: string; uid: bigint };

export interface Deserialized {
  /** May contain cycles. */
  value: JavaValue;
  /** The serialVersionUID of each class in the stream. */
  uids: Map<string, bigint>;
}

export const MAX_STREAM_BYTES = 4 * 1024 * 1024;
export const MAX_DEPTH = 64;
export const MAX_VALUES = 200_000;
/** Back-references count as copies here, since whoever uses the value may well make them. */
const MAX_EXPANDED_BYTES = 2 * MAX_STREAM_BYTES;
const MAX_SUPERCLASSES = 16;

interface Descriptor {
  kind: 'descriptor';
  name: string;
  flags: number;
  fields: { type: string; name: string }[];
  /** The topmost superclass first, this class last. */
  lineage: Descriptor[];
}

/** What a back-reference stands for. */
interface Handle {
  content?: JavaValue | Descriptor;
  expandedBytes: number;
}

/** Reads one object of a Java serialization stream as plain data. No class is looked up or run. */
export function deserialize(bytes: Buffer): Deserialized {
  if (bytes.length > MAX_STREAM_BYTES)
    throw new ProtocolError(`the message is over the limit of ${MAX_STREAM_BYTES} bytes`);
  const input = new DataInput(bytes);
  if (input.i32() !== STREAM_HEADER)
    throw new ProtocolError('the message is not a Java serialization stream');
  const reader = new Reader(input);
  return { value: reader.value(0), uids: reader.uids };
}

class Reader {
  readonly uids = new Map<string, bigint>();
  private readonly handles: Handle[] = [];
  private values = 0;
  private copiedBytes = 0;

  constructor(private readonly input: DataInput) {}

  value(depth: number): JavaValue {
    const content = this.content(depth + 1);
    if (isDescriptor(content)) throw new ProtocolError('a class descriptor stands for a value');
    return content;
  }

  private content(depth: number): JavaValue | Descriptor {
    if (depth > MAX_DEPTH) throw new ProtocolError(`objects nest deeper than ${MAX_DEPTH}`);
    this.count();
    const tag = this.input.u8();
    switch (tag) {
      case Tag.null:
        return null;
      case Tag.reference:
        return this.reference();
      case Tag.string:
        return this.remember(() => this.input.utf());
      case Tag.longString:
        return this.remember(() => this.input.utf(Number(this.input.i64())));
      case Tag.classDescriptor:
        return this.remember(() => this.newDescriptor(depth));
      case Tag.object:
      case Tag.array:
      case Tag.enum:
      case Tag.class:
        return this.instance(tag, depth);
      default:
        throw new ProtocolError(`the serialization tag 0x${tag.toString(16)} is not supported`);
    }
  }

  private instance(tag: number, depth: number): JavaValue {
    const descriptor = this.descriptor(depth);
    if (!descriptor) throw new ProtocolError('an object has no class');
    const className = descriptor.name;
    return this.remember((handle): JavaValue => {
      if (tag === Tag.class) return { kind: 'class', className, uid: this.uids.get(className)! };
      if (tag === Tag.enum) return { kind: 'enum', className, name: this.text(depth) };
      if (tag === Tag.array) return this.array(className.charAt(1), handle, depth);
      return this.object(descriptor, handle, depth);
    });
  }

  private object({ name, lineage }: Descriptor, handle: Handle, depth: number): JavaObject {
    const object: JavaObject = { kind: 'object', className: name, fields: new Map(), extra: [] };
    handle.content = object;
    for (const { fields, flags } of lineage) {
      if (flags & Flag.externalizable)
        throw new ProtocolError('Externalizable classes are not supported');
      for (const field of fields) object.fields.set(field.name, this.typed(field.type, depth));
      if (flags & Flag.writeHook) this.extra(object.extra, depth);
    }
    return object;
  }

  private array(type: string, handle: Handle, depth: number): JavaValue {
    const items: JavaValue[] = [];
    handle.content = { kind: 'array', items };
    const length = this.input.i32();
    if (length < 0) throw new ProtocolError('an array has a negative length');
    while (items.length < length) items.push(this.typed(type, depth));
    return handle.content;
  }

  private typed(type: string, depth: number): JavaValue {
    if (type === 'L' || type === '[') return this.value(depth);
    this.count();
    const read = PRIMITIVES.get(type);
    if (!read) throw new ProtocolError('a field or array has an unknown type');
    return read(this.input);
  }

  private extra(values: JavaValue[], depth: number): void {
    const { input } = this;
    for (let tag = input.peek(); tag !== Tag.endOfBlocks; tag = input.peek()) {
      if (tag === Tag.block || tag === Tag.longBlock) {
        this.count();
        input.u8();
        input.bytes(tag === Tag.block ? input.u8() : input.i32());
      } else values.push(this.value(depth));
    }
    input.u8();
  }

  private descriptor(depth: number): Descriptor | null {
    const content = this.content(depth + 1);
    if (content === null || isDescriptor(content)) return content;
    throw new ProtocolError('a value stands for a class descriptor');
  }

  private newDescriptor(depth: number): Descriptor {
    const { input } = this;
    const name = input.utf();
    this.uids.set(name, input.i64());
    const flags = input.u8();
    const fields = Array.from({ length: input.u16() }, () => {
      this.count();
      const field = { type: String.fromCharCode(input.u8()), name: input.utf() };
      if (!PRIMITIVES.has(field.type)) this.text(depth);
      return field;
    });
    this.extra([], depth);
    const lineage = [...(this.descriptor(depth)?.lineage ?? [])];
    if (lineage.length > MAX_SUPERCLASSES)
      throw new ProtocolError(`a class has over ${MAX_SUPERCLASSES} superclasses`);
    const descriptor: Descriptor = { kind: 'descriptor', name, flags, fields, lineage };
    lineage.push(descriptor);
    return descriptor;
  }

  private text(depth: number): string {
    const value = this.value(depth);
    if (typeof value !== 'string') throw new ProtocolError('a name is not a string');
    return value;
  }

  /** Handles are numbered in the order that their contents begin. */
  private remember<T extends JavaValue | Descriptor>(read: (handle: Handle) => T): T {
    const handle: Handle = { expandedBytes: 0 };
    this.handles.push(handle);
    const before = this.copiedBytes - this.input.remaining;
    const content = read(handle);
    handle.content = content;
    if (!isDescriptor(content))
      handle.expandedBytes = this.copiedBytes - this.input.remaining - before;
    return content;
  }

  private reference(): JavaValue | Descriptor {
    const handle = this.handles[this.input.i32() - FIRST_HANDLE];
    if (handle?.content === undefined) throw new ProtocolError('a back-reference leads nowhere');
    this.copiedBytes += handle.expandedBytes;
    if (this.copiedBytes > MAX_EXPANDED_BYTES)
      throw new ProtocolError(`back-references expand to over ${MAX_EXPANDED_BYTES} bytes`);
    return handle.content;
  }

  private count(): void {
    if (++this.values > MAX_VALUES)
      throw new ProtocolError(`the message holds over ${MAX_VALUES} values`);
  }
}

const PRIMITIVES = new Map<string, (input: DataInput) => JavaValue>([
  ['Z', (input) => input.u8() !== 0],
  ['B', (input) => input.bytes(1).readInt8()],
  ['C', (input) => input.u16()],
  ['S', (input) => input.bytes(2).readInt16BE()],
  ['I', (input) => input.i32()],
  ['J', (input) => input.i64()],
  ['F', (input) => input.bytes(4).readFloatBE()],
  ['D', (input) => input.bytes(8).readDoubleBE()],
]);

function isDescriptor(content: JavaValue | Descriptor): content is Descriptor {
  return typeof content === 'object' && content?.kind === 'descriptor';
}
