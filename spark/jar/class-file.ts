import { DataInput } from '../serialization/data-input.js';
import { ProtocolError } from '../transport/wire.js';

export interface Member {
  name: string;
  descriptor: string;
  modifiers: number;
  /** The value of a constant of type long. */
  constant?: bigint;
}

/** The outline of a compiled class. Names are dotted. */
export interface ClassFile {
  name: string;
  /** As reflection reports them: a nested class has those of its declaration. */
  modifiers: number;
  superclass: string;
  interfaces: string[];
  fields: Member[];
  methods: Member[];
  /** Its string literals, in order of first use. */
  literals: string[];
}

const MAGIC = 0xcafebabe | 0;
const Tag = { utf8: 1, long: 5, double: 6, class: 7, string: 8 };
/** The size of each other kind of constant, by tag. */
const SKIPPED_BYTES: Record<number, number> = {
  ...{ 3: 4, 4: 4, 9: 4, 10: 4, 11: 4, 12: 4 },
  ...{ 15: 3, 16: 2, 17: 4, 18: 4, 19: 2, 20: 2 },
};

class ConstantPool {
  private readonly values = new Map<number, Buffer | bigint | number>();
  private readonly literalIndexes: number[] = [];

  constructor(input: DataInput) {
    const count = input.u16();
    for (let index = 1; index < count; index++) {
      const tag = input.u8();
      if (tag === Tag.utf8) this.values.set(index, input.bytes(input.u16()));
      // These two take two slots.
      else if (tag === Tag.long || tag === Tag.double) this.values.set(index++, input.i64());
      else if (tag === Tag.class) this.values.set(index, input.u16());
      else if (tag === Tag.string) this.literalIndexes.push(input.u16());
      else if (SKIPPED_BYTES[tag]) input.bytes(SKIPPED_BYTES[tag]);
      else throw new ProtocolError(`a class has a constant of the unknown kind ${tag}`);
    }
  }

  text(index: number): string {
    const bytes = this.values.get(index);
    if (!Buffer.isBuffer(bytes)) throw new ProtocolError(`constant ${index} is not text`);
    return new DataInput(bytes).utf(bytes.length);
  }

  className(index: number): string {
    return this.text(Number(this.values.get(index))).replaceAll('/', '.');
  }

  long(index: number): bigint | undefined {
    const value = this.values.get(index);
    return typeof value === 'bigint' ? value : undefined;
  }

  literals(): string[] {
    return this.literalIndexes.map((index) => this.text(index));
  }
}

export function parseClassFile(bytes: Buffer): ClassFile {
  const input = new DataInput(bytes);
  if (input.i32() !== MAGIC) throw new ProtocolError('an entry is not a class file');
  input.i32(); // the format's version
  const pool = new ConstantPool(input);
  const modifiers = input.u16();
  const name = pool.className(input.u16());
  const superclass = pool.className(input.u16());
  const interfaces = list(input, () => pool.className(input.u16()));
  const fields = list(input, () => readMember(input, pool));
  const methods = list(input, () => readMember(input, pool));
  const nested = readAttributes(input, pool).get('InnerClasses');
  const declared = nested && list(nested, () => readNested(nested, pool));
  return {
    name,
    modifiers: declared?.find((each) => each.name === name)?.modifiers ?? modifiers,
    superclass,
    interfaces,
    fields,
    methods,
    literals: pool.literals(),
  };
}

function readMember(input: DataInput, pool: ConstantPool): Member {
  const modifiers = input.u16();
  const name = pool.text(input.u16());
  const descriptor = pool.text(input.u16());
  const constant = readAttributes(input, pool).get('ConstantValue');
  return { name, descriptor, modifiers, constant: constant && pool.long(constant.u16()) };
}

function readNested(input: DataInput, pool: ConstantPool): { name: string; modifiers: number } {
  const name = pool.className(input.u16());
  input.i32(); // the outer class and the simple name
  return { name, modifiers: input.u16() };
}

function readAttributes(input: DataInput, pool: ConstantPool): Map<string, DataInput> {
  return new Map(
    list(input, () => [pool.text(input.u16()), new DataInput(input.bytes(input.i32()))] as const),
  );
}

function list<T>(input: DataInput, readItem: () => T): T[] {
  return Array.from({ length: input.u16() }, readItem);
}
