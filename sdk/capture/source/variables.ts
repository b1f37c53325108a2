import type * as scopes from 'eslint-scope';
import { callsOf, pathFrom } from './calls.js';
import { alterationOf, type Use, useOf } from './changes.js';
import { contains, type Edit, type Range, replacement } from './edits.js';
import { type Node, nodeOf, parentOf } from './syntax.js';
import { HOOKS, type Unit, type Variable } from './unit.js';

let nextNumber = 1;

export function newVariableNumber(): number {
  return nextNumber++;
}

/** The variables of one script that its functions use from outside themselves. */
export class Variables {
  private readonly known = new Map<scopes.Variable, Variable>();

  /** Those that its own functions use, and not only packages. */
  private readonly ofTheJob = new Set<scopes.Variable>();

  /** Notes in the unit what these references, which leave it, lead to. */
  addTo(unit: Unit, references: readonly scopes.Reference[]): void {
    const byVariable = new Map<Variable, scopes.Reference[]>();
    for (const reference of references) {
      if (!reference.resolved) continue;
      const variable = this.of(reference.resolved);
      const others = byVariable.get(variable);
      if (!others) byVariable.set(variable, [reference]);
      else if (others.at(-1)!.identifier !== reference.identifier) others.push(reference);
    }
    for (const [variable, uses] of byVariable) {
      unit.variables.push(variable);
      if (variable.alias !== variable.name)
        unit.edits.push(...uses.map((use) => renaming(nodeOf(use), variable)));
      if (unit.inPackage) continue;
      this.ofTheJob.add(uses[0]!.resolved!);
      noteUses(unit, variable, uses.map(nodeOf), uses.flatMap(additionsThroughAlias));
    }
  }

  /** `actions` has, for each function, where those of its `await`s end that wait for an action. */
  noteReads(actions: ReadonlyMap<Node, number[]>): void {
    for (const found of this.ofTheJob) {
      for (const reference of found.references) {
        const node = nodeOf(reference);
        if (!reference.isRead() || useOf(node).kind !== 'reads') continue;
        const within = reference.from.variableScope.block as Node;
        const actionEnd = actions.get(within)?.findLast((end) => end <= node.start);
        const { start, end } = within;
        this.of(found).reads.push({ at: node.start, actionEnd, within: { start, end } });
      }
    }
  }

  private of(found: scopes.Variable): Variable {
    let variable = this.known.get(found);
    if (variable) return variable;
    const { name, references, scope } = found;
    const number = newVariableNumber();
    const shared =
      !isConstant(found) &&
      references.some((each) => each.isWrite() && each.from.variableScope !== scope.variableScope);
    const alias = shared || name === 'arguments' ? HOOKS + number : name;
    const isParameter = found.defs[0]?.type === 'Parameter';
    this.known.set(found, (variable = { number, name, alias, shared, isParameter, reads: [] }));
    return variable;
  }
}

export function noteUses(
  unit: Unit,
  variable: Variable,
  mentions: readonly Node[],
  indirect: readonly Use[] = [],
): void {
  const alteration = alterationOf(mentions.map(useOf)) ?? alterationOf(indirect);
  if (alteration) unit.changes.push({ ...alteration, variable });
  unit.calls.push(...callsOf(variable, mentions));
}

/** Notes what these mentions of a parameter or of `this` do to the object that it was given. */
export function noteGiven(unit: Unit, given: number | 'this', mentions: readonly Node[]): void {
  const alteration = alterationOf(mentions.map(useOf));
  if (alteration) (unit.alters ??= new Map()).set(given, alteration);
}

/** Where it is mentioned, unless it is ever made to name something else. */
export function steadyMentions(variable: scopes.Variable | undefined): Node[] {
  const references = variable?.references.filter(({ init }) => !init) ?? [];
  return references.some((each) => each.isWrite()) ? [] : references.map(nodeOf);
}

/** As in `const list = groups.get(key); list.push(value)`. */
function additionsThroughAlias(reference: scopes.Reference): Use[] {
  const { node, keys } = pathFrom(nodeOf(reference));
  const parent = parentOf(node);
  if (parent.type !== 'VariableDeclarator' || parent.id.type !== 'Identifier') return [];
  const uses = steadyMentions(reference.from.set.get(parent.id.name)).map(useOf);
  // Others may be the record's own scratch space.
  if (
    !uses.every(
      (use) => use.kind === 'accumulates' && parentOf(use.node).type === 'ExpressionStatement',
    )
  )
    return [];
  return uses.map((use) => ({ ...use, receiver: use.receiver && [...keys, ...use.receiver] }));
}

function isConstant({ defs, scope, name }: scopes.Variable): boolean {
  const isConst = defs.some(({ parent }) => parent && 'kind' in parent && parent.kind === 'const');
  return isConst || name === 'arguments' || /^(class|function-expression-name)$/.test(scope.type);
}

function renaming(identifier: Node, { name, alias, shared }: Variable): Edit {
  const parent = parentOf(identifier);
  let text = shared ? `${alias}.value` : alias;
  // A call must not get the box for its `this`.
  const callee = parent.type === 'CallExpression' ? parent.callee : 'tag' in parent && parent.tag;
  if (shared && callee === identifier) text = `(0,${text})`;
  const holder = parent.type === 'AssignmentPattern' ? parentOf(parent) : parent;
  if (holder.type === 'Property' && holder.shorthand && holder.start === identifier.start)
    text = `${name}:${text}`;
  return replacement(identifier, text);
}

export function outside(
  references: readonly scopes.Reference[],
  cuts: readonly Range[],
): scopes.Reference[] {
  return references.filter((each) => !cuts.some((cut) => contains(cut, nodeOf(each))));
}

/**
 * The text of a `Reader` for these units. Placed beside them, it sees the variables that they see.
 */
export function readerText(units: readonly Unit[], classMark: string): string {
  const cases = new Map<number, string>();
  for (const { variables, owner } of units) {
    for (const { number, name, shared } of variables) {
      cases.set(number, `return ${name}`);
      if (shared) cases.set(-number, `${name}=${HOOKS}v;return`);
    }
    if (owner) cases.set(owner.number, `return ${classMark}${owner.classId} in ${HOOKS}v`);
  }
  if (cases.size === 0) return 'void 0';
  const body = [...cases].map(([number, code]) => `case ${number}:${code};`).join('');
  return `(${HOOKS}n,${HOOKS}v)=>{switch(${HOOKS}n){${body}}}`;
}
