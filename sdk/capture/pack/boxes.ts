import { isProxy } from 'node:util/types';
import type { Variable } from '../source/unit.js';
import { type Origin, UNSET, valueOf } from './origins.js';

/** What the copies of a shared variable's users hold in its place. */
export class Box {
  constructor(
    readonly value: unknown,
    private readonly origin: Origin,
    private readonly variable: Variable,
  ) {}

  isCurrent(): boolean {
    return Object.is(valueOf(this.origin, this.variable), this.value);
  }

  store(value: unknown): void {
    this.origin.read!(-this.variable.number, value);
  }
}

/**
 * JavaScript cannot tell whether two functions share a variable or have two equal ones. So during
 * packing, each shared variable is set to a box of its own. Functions that then read the same box
 * share the variable.
 */
export class Boxes {
  readonly all: Box[] = [];

  /** `restore` must follow, before any of the job's code runs. */
  of(origin: Origin, variable: Variable): Box {
    const value = valueOf(origin, variable);
    if (!isProxy(value) && value instanceof Box) return value;
    const box = new Box(value === UNSET ? undefined : value, origin, variable);
    if (value !== UNSET) this.install(box);
    return box;
  }

  install(box: Box): void {
    box.store(box);
    this.all.push(box);
  }

  restore(): void {
    for (const box of this.all) box.store(box.value);
  }
}
