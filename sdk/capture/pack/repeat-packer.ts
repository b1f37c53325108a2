import { isProxy } from 'node:util/types';
import { type Box, Boxes } from './boxes.js';
import { type Earlier, type Packed, Packer, type PackOptions, type Trail } from './packer.js';
import { Recipe } from './recipe.js';
import { Witness } from './witness.js';

/** Packing less than this again costs less than keeping track of it. */
const LARGE_BYTES = 64 * 1024;
const MOST_CHANGES = 2;
const MOST_IDLE_PACKS = 16;

/** A pack of large things that the job has used more than once, such as a table or a package. */
interface Foundation extends Earlier {
  readonly packed: Packed;
  /** With the number of the first thing that was made for each. */
  readonly roots: ReadonlyMap<object, [trail: Trail, firstMade: number]>;
  readonly boxes: readonly Box[];
  readonly witness: Witness;
  idleCount: number;
}

/**
 * Packs the functions of one action after another. What several of them use is packed once, and
 * from then on only checked, so a loop of actions does not pay for it in each round.
 */
export class RepeatPacker {
  private foundation?: Foundation;
  /** The roots of large packs, and how often each has spoilt a foundation by changing. */
  private readonly changeCounts = new WeakMap<object, number>();

  constructor(private readonly options: PackOptions) {}

  pack(value: unknown): { packed: Packed; foundation?: Packed } {
    let mayBuild = true;
    for (;;) {
      const { foundation } = this;
      const outcome = this.attempt(value, mayBuild);
      if (outcome instanceof Map) {
        this.foundation = undefined;
        this.foundation = this.build(outcome);
        mayBuild = false;
      } else if (outcome) {
        if (foundation) foundation.idleCount = outcome.foundation ? 0 : foundation.idleCount + 1;
        if (foundation && foundation.idleCount > MOST_IDLE_PACKS) this.foundation = undefined;
        return outcome;
      }
    }
  }

  /** Gives the pack, or the roots of a foundation to build first, or nothing if the old one had to go. */
  private attempt(
    value: unknown,
    mayBuild: boolean,
  ): ReturnType<RepeatPacker['pack']> | Map<object, Trail> | undefined {
    const { foundation } = this;
    const stale = foundation?.boxes.find((box) => !box.isCurrent());
    if (stale) return this.abandon(stale);
    const boxes = new Boxes();
    const packer = new Packer(this.options, boxes, foundation);
    const isNewRoot = (root: object): boolean => this.isSteady(root) && !foundation?.made.has(root);
    if (mayBuild) packer.stopsAt = isNewRoot;
    let packed;
    try {
      for (const box of foundation?.boxes ?? []) boxes.install(box);
      packer.add(value);
      packer.addChangedGlobals();
      packed = packer.finish();
    } finally {
      boxes.restore();
    }
    const roots = [...packer.roots];
    if (mayBuild && roots.some(([root]) => isNewRoot(root))) {
      // The job may be taking turns between actions that use different things.
      const kept = [...(foundation?.roots ?? [])].map(([root, [trail]]) => [root, trail] as const);
      const isInUse =
        foundation && foundation.idleCount === 0 && foundation.roots.size < roots.length * 4;
      return new Map([...(isInUse ? kept : []), ...roots].filter(([root]) => this.isSteady(root)));
    }
    if (packed.bytes.length >= LARGE_BYTES) {
      for (const [root] of roots) if (!this.changeCounts.has(root)) this.changeCounts.set(root, 0);
    }
    if (!foundation || !packer.usesEarlier) return { packed };
    const changed = mayBuild && foundation.witness.findChange();
    return changed ? this.abandon(changed) : { packed, foundation: foundation.packed };
  }

  private isSteady(root: object): boolean {
    return (this.changeCounts.get(root) ?? Infinity) < MOST_CHANGES;
  }

  private abandon(changed: object): undefined {
    const { made, roots } = this.foundation!;
    const number = made.get(changed) ?? Infinity;
    const [root] = [...roots].findLast(([, [, firstMade]]) => firstMade <= number)!;
    this.changeCounts.set(root, this.changeCounts.get(root)! + 1);
    this.foundation = undefined;
  }

  private build(wanted: ReadonlyMap<object, Trail>): Foundation {
    const boxes = new Boxes();
    const packer = new Packer(this.options, boxes);
    const roots = new Map<object, [Trail, number]>();
    let packed;
    try {
      for (const [root, trail] of wanted) {
        roots.set(root, [trail, packer.madeCount]);
        packer.add(root, trail);
      }
      packed = packer.finish();
    } finally {
      boxes.restore();
    }
    const { made, weakCollections } = packer;
    // A pack must not need the foundation for the sake of these.
    for (const key of made.keys()) if (!isProxy(key) && key instanceof Recipe) made.delete(key);
    for (const key of packer.common) {
      made.delete(key);
      if (roots.has(key as object)) this.changeCounts.set(key as object, Infinity);
    }
    const witness = new Witness(packer, made.keys());
    return { packed, made, weakCollections, roots, boxes: boxes.all, witness, idleCount: 0 };
  }
}
