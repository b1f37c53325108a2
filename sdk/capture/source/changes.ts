import { isCallOf, methodOf, pathFrom } from './calls.js';
import { contains } from './edits.js';
import { functionAround, isFunction, type Node, parentOf, walk } from './syntax.js';
import { type Alteration, type Keys, LOOKUP } from './unit.js';

/** One mention of a variable: what is done with it, and the expression that does that. */
export interface Use {
  readonly kind: 'reads' | 'stores' | 'accumulates';
  readonly node: Node;
  /** From the variable to what is used. */
  readonly keys: Keys;
  /** If it is a method that alters: the keys from the variable to what that is called on. */
  readonly receiver?: Keys;
}

const ACCUMULATING_METHODS = new Set(['push', 'unshift', 'pop', 'shift', 'splice', 'add']);
const STORING_METHODS = new Set(['set', 'delete', 'clear']);
const LAZY_OPERATORS = new Set(['??=', '||=']);

/** What one function's uses of a variable do to it, if they alter it. */
export function alterationOf(uses: readonly Use[]): Alteration | undefined {
  const writes = uses.filter(({ kind }) => kind !== 'reads');
  const first = writes.find(({ kind }) => kind === 'accumulates') ?? writes[0];
  if (!first) return undefined;
  const reads = uses.filter(
    ({ kind, node }) => (kind === 'reads' || !isDiscarded(node)) && !logs(node),
  );
  const accumulates = first.kind === 'accumulates';
  const mayBeMemo = !accumulates && writes.every(({ node }) => fillsIn(node, uses));
  const receivers = writes.flatMap(({ receiver }) => (receiver ? [receiver] : []));
  return {
    at: first.node.start,
    receivers: receivers.length === writes.length ? receivers : undefined,
    accumulates,
    mayBeMemo,
    feedsBack:
      reads.length > 0 &&
      !startsAfresh(uses) &&
      !undoesItself(writes) &&
      writes.some((use) => carriesOver(use, reads, writes)),
    onlyWrites:
      !mayBeMemo && uses.every(({ kind, node }) => kind !== 'reads' && !isUsedAsValue(node)),
  };
}

export function useOf(mention: Node): Use {
  const { node, keys } = pathFrom(mention);
  return { ...useOfWhole(node, keys), keys };
}

function useOfWhole(node: Node, keys: Keys): Omit<Use, 'keys'> {
  const parent = parentOf(node);
  if (parent.type === 'UpdateExpression') return { kind: 'accumulates', node: parent };
  if (parent.type === 'AssignmentExpression' && parent.left === node) {
    const stores =
      parent.operator === '='
        ? !addsToItself(parent.right, node)
        : LAZY_OPERATORS.has(parent.operator);
    return { kind: stores ? 'stores' : 'accumulates', node: parent };
  }
  if (isOtherwiseWritten(node)) return { kind: 'stores', node: parent };
  if (!isCallOf(parent, node)) return { kind: 'reads', node };
  const method = methodOf(parent) ?? '';
  // `date.add(1)` and `url.set(...)` may be called for what they give.
  const mayGiveNew = (method === 'add' || STORING_METHODS.has(method)) && isUsedAsValue(parent);
  const accumulates = ACCUMULATING_METHODS.has(method);
  if (mayGiveNew || !(accumulates || STORING_METHODS.has(method)))
    return { kind: 'reads', node: parent };
  return {
    kind: accumulates ? 'accumulates' : 'stores',
    node: parent,
    receiver: keys.slice(0, -1),
  };
}

/** By `delete`, by `Object.assign`, or as a part of a pattern. */
function isOtherwiseWritten(node: Node): boolean {
  const parent = parentOf(node);
  switch (parent.type) {
    case 'UnaryExpression':
      return parent.operator === 'delete';
    case 'CallExpression':
      return (
        parent.arguments[0] === node && isCallOn('Object', parent) && methodOf(parent) === 'assign'
      );
    case 'Property':
      return parent.value === node && parentOf(parent).type === 'ObjectPattern';
    default:
      return parent.type === 'ArrayPattern';
  }
}

/** As `depth++` does with a later `depth--`. */
function undoesItself(writes: readonly Use[]): boolean {
  const steps = writes.map(({ node }) => ('operator' in node ? node.operator : ''));
  return steps.join() === '++,--';
}

/** Scratch space is reset before it is used. */
function startsAfresh(uses: readonly Use[]): boolean {
  const { kind, node } = uses.reduce((a, b) => (b.node.end < a.node.end ? b : a));
  return (kind === 'stores' && methodOf(node) !== 'set') || methodOf(node) === 'fill';
}

/** Whether the next record would find something that this one leaves, other than a memo. */
function carriesOver(use: Use, reads: readonly Use[], writes: readonly Use[]): boolean {
  const { kind, node, receiver } = use;
  if (node.type === 'CallExpression')
    return receiver !== undefined && remembers(use, reads, writes);
  if (kind === 'accumulates') return true;
  if (node.type !== 'AssignmentExpression' || node.operator !== '=') return false;
  const earlier = reads.filter((read) => read.kind === 'reads' && read.node.start < node.end);
  if (earlier.length === 0) return false;
  const guard = guardOf(node, earlier);
  const setsFlag = node.right.type === 'Literal';
  if (node.left.type === 'MemberExpression') return setsFlag && node.left.computed;
  // The first record is treated differently, as when a header is skipped.
  if (guard) {
    if (guard.type !== 'IfStatement' || !returnsIn(guard.consequent)) return false;
    return setsFlag || (usesRecord(node.right, guard) && !usesRecord(guard.test, guard));
  }
  return !earlier.some((read) => contains(node, read.node) || isTest(read.node));
}

/** A list that is emptied again is only a buffer, but a collection that is asked remembers. */
function remembers(
  { node, receiver }: Use,
  reads: readonly Use[],
  writes: readonly Use[],
): boolean {
  const method = methodOf(node);
  const asking = (key: string): Use[] =>
    reads.filter(({ keys }) => [...receiver!, key].every((each, at) => keys[at] === each));
  const asks = (key: string): boolean => asking(key).length > 0;
  const isAllThatItDoes = writes.every((each) => methodOf(each.node) === method);
  if (method === 'push') return isAllThatItDoes && (asks('includes') || asks('indexOf'));
  if (method === 'shift') return isAllThatItDoes && reads.length === writes.length;
  if (method !== 'add' && method !== 'set') return false;
  return (asks('has') && !asks(LOOKUP)) || (isAllThatItDoes && asking('size').some(takesSize));
}

/** To number things by, and not to compare with a limit. */
function takesSize({ node }: Use): boolean {
  const parent = parentOf(node);
  const isCompared = parent.type === 'BinaryExpression' && parent.operator !== '+';
  return !isCompared && !isTest(node);
}

/** Whether it names a parameter of the function around the branch, or a variable from before that. */
function usesRecord(expression: Node, branch: Node): boolean {
  const around = functionAround(branch);
  if (!around) return false;
  const before = around.body.type === 'BlockStatement' ? around.body.body : [];
  const declared = before.flatMap((each) =>
    each.type === 'VariableDeclaration' && each.end <= branch.start ? each.declarations : [],
  );
  const own = new Set(around.params.flatMap(namesIn));
  const usesOwn = (node: Node): boolean => namesIn(node).some((name) => own.has(name));
  for (const { id, init } of declared)
    if (init && usesOwn(init)) for (const name of namesIn(id)) own.add(name);
  return usesOwn(expression);
}

function namesIn(root: Node): string[] {
  const names: string[] = [];
  walk(root, (node) => void (node.type === 'Identifier' && names.push(node.name)));
  return names;
}

/** As `x ??= load()` and `if (!x.has(key)) x.set(key, value)` do. */
function fillsIn(node: Node, uses: readonly Use[]): boolean {
  if (node.type === 'AssignmentExpression' && LAZY_OPERATORS.has(node.operator)) return true;
  return uses.some((use) => use.kind === 'reads' && use.node.start < node.end);
}

/** The nearest branch around the node whose condition makes one of these reads. */
function guardOf(node: Node, reads: readonly Use[]): Node | undefined {
  for (let at = parentOf(node); !isFunction(at) && at.type !== 'ClassBody'; at = parentOf(at)) {
    const test = at.type === 'LogicalExpression' ? at.left : 'test' in at ? at.test : undefined;
    if (test && reads.some((read) => contains(test, read.node))) return at;
  }
  return undefined;
}

function isTest(node: Node): boolean {
  const parent = parentOf(node);
  return (
    parent.type === 'IfStatement' || (parent.type === 'UnaryExpression' && parent.operator === '!')
  );
}

function returnsIn(node: Node): boolean {
  const statements = node.type === 'BlockStatement' ? node.body : [node];
  return statements.some(({ type }) => type === 'ReturnStatement');
}

function addsToItself(value: Node, target: Node): boolean {
  if (value.type !== 'BinaryExpression' || target.type !== 'Identifier') return false;
  return [value.left, value.right].some((side) => 'name' in side && side.name === target.name);
}

/** An arrow function without braces gives a value, whether or not anyone wants it. */
function isUsedAsValue(node: Node): boolean {
  const { type } = parentOf(node);
  return !/^(ExpressionStatement|(Logical|Sequence|Conditional|Unary|ArrowFunction|Chain)Expression)$/.test(
    type,
  );
}

function isDiscarded(node: Node): boolean {
  return parentOf(node).type === 'ExpressionStatement';
}

/** Whether the value goes only into a message, or decides only whether one is printed. */
function logs(node: Node): boolean {
  for (let at = node; ; at = parentOf(at)) {
    const parent = parentOf(at);
    if (isConsoleCall(parent)) return true;
    if (parent.type === 'IfStatement' && parent.test === at) {
      const { consequent, alternate } = parent;
      const body = consequent.type === 'BlockStatement' ? consequent.body : [consequent];
      const calls = body.map((each) => each.type === 'ExpressionStatement' && each.expression);
      const isNote = (call: Node | false): boolean =>
        call && (isConsoleCall(call) || methodOf(call) === 'add');
      return !alternate && calls.every(isNote) && calls.some((call) => call && isConsoleCall(call));
    }
    if (/Statement|Declaration|Function/.test(parent.type)) return false;
  }
}

function isConsoleCall(node: Node): boolean {
  return isCallOn('console', node);
}

function isCallOn(name: string, node: Node): boolean {
  if (node.type !== 'CallExpression' || node.callee.type !== 'MemberExpression') return false;
  return node.callee.object.type === 'Identifier' && node.callee.object.name === name;
}
