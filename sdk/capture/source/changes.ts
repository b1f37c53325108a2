import { contains } from './edits.js';
import { isFunction, type Node, parentOf } from './syntax.js';
import type { Change, Variable } from './unit.js';

/** One mention of a variable: what is done with it, and the expression that does that. */
interface Use {
  readonly kind: 'reads' | 'stores' | 'accumulates';
  readonly node: Node;
}

const ACCUMULATING_METHODS = new Set(['push', 'unshift', 'pop', 'shift', 'splice', 'add']);
const STORING_METHODS = new Set(['set', 'delete', 'clear']);
const LAZY_OPERATORS = new Set(['??=', '||=']);

/** What one function's mentions of an outer variable do to it, if they alter it. */
export function changeOf(variable: Variable, mentions: readonly Node[]): Change | undefined {
  const uses = mentions.map(useOf);
  const first =
    uses.find(({ kind }) => kind === 'accumulates') ?? uses.find(({ kind }) => kind === 'stores');
  if (!first) return undefined;
  const reads = uses.filter(
    ({ kind, node }) => (kind === 'reads' || !isDiscarded(node)) && !logs(node),
  );
  const accumulates = first.kind === 'accumulates';
  return {
    variable,
    at: first.node.start,
    receiver:
      first.node.type === 'CallExpression' ? keysTo(first.node.callee).slice(0, -1) : undefined,
    accumulates,
    mayBeMemo: !accumulates && uses.every((use) => use.kind === 'reads' || fillsIn(use.node, uses)),
    feedsBack:
      reads.length > 0 && !startsAfresh(uses) && uses.some((use) => carriesOver(use, reads)),
  };
}

/** The names of the methods that these mentions call on the variable itself. */
export function methodsCalled(mentions: readonly Node[]): string[] {
  return mentions.flatMap((mention) => {
    const member = parentOf(mention);
    const call = member.type === 'MemberExpression' && parentOf(member);
    return (call && 'callee' in call && call.callee === member && methodOf(call)) || [];
  });
}

/** Looks through `a.b[c]` to what is done with it. */
export function useOf(mention: Node): Use {
  let node = mention;
  let parent = parentOf(node);
  for (; parent.type === 'MemberExpression' && parent.object === node; parent = parentOf(node)) {
    node = parent;
  }
  if (parent.type === 'UpdateExpression') return { kind: 'accumulates', node: parent };
  if (parent.type === 'AssignmentExpression' && parent.left === node) {
    const stores =
      parent.operator === '='
        ? !addsToItself(parent.right, node)
        : LAZY_OPERATORS.has(parent.operator);
    return { kind: stores ? 'stores' : 'accumulates', node: parent };
  }
  if (parent.type !== 'CallExpression' || parent.callee !== node) return { kind: 'reads', node };
  const method = methodOf(parent) ?? '';
  // `date.add(1)` and `url.set(...)` may be called for what they give.
  const mayGiveNew = (method === 'add' || STORING_METHODS.has(method)) && isUsedAsValue(parent);
  if (ACCUMULATING_METHODS.has(method) && !mayGiveNew) return { kind: 'accumulates', node: parent };
  return { kind: STORING_METHODS.has(method) && !mayGiveNew ? 'stores' : 'reads', node: parent };
}

/** The keys in `a.b[c].d`, with undefined for those that are computed. */
function keysTo(node: Node): (string | undefined)[] {
  if (node.type !== 'MemberExpression') return [];
  const { object, property, computed } = node;
  return [
    ...keysTo(object),
    !computed && property.type === 'Identifier' ? property.name : undefined,
  ];
}

/** Scratch space is reset before it is used. */
function startsAfresh(uses: readonly Use[]): boolean {
  const { kind, node } = uses.reduce((a, b) => (b.node.end < a.node.end ? b : a));
  return (kind === 'stores' && methodOf(node) !== 'set') || methodOf(node) === 'fill';
}

/** Whether the next record would find something that this one leaves, other than a memo. */
function carriesOver({ kind, node }: Use, reads: readonly Use[]): boolean {
  if (kind === 'reads') return false;
  const methods = reads.map((read) => methodOf(read.node));
  // A list that is emptied again is only a buffer, but a set that is asked remembers.
  if (node.type === 'CallExpression')
    return (
      /^(add|set)$/.test(methodOf(node)!) && methods.includes('has') && !methods.includes('get')
    );
  if (kind === 'accumulates') return true;
  if (node.type !== 'AssignmentExpression' || node.operator !== '=') return false;
  const earlier = reads.filter((read) => read.kind === 'reads' && read.node.start < node.end);
  if (earlier.length === 0) return false;
  const guard = guardOf(node, earlier);
  const setsFlag = node.right.type === 'Literal';
  if (node.left.type === 'MemberExpression') return setsFlag && node.left.computed;
  // The first record is treated differently, as when a header is skipped.
  if (guard) return setsFlag && guard.type === 'IfStatement' && returnsIn(guard.consequent);
  return !earlier.some((read) => contains(node, read.node) || isTest(read.node));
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

function methodOf(node: Node): string | undefined {
  if (node.type !== 'CallExpression' || node.callee.type !== 'MemberExpression') return undefined;
  const { property, computed } = node.callee;
  return !computed && property.type === 'Identifier' ? property.name : undefined;
}

function isUsedAsValue(node: Node): boolean {
  const { type } = parentOf(node);
  return !/^(ExpressionStatement|(Logical|Sequence|Conditional|Unary)Expression)$/.test(type);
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
  if (node.type !== 'CallExpression' || node.callee.type !== 'MemberExpression') return false;
  return node.callee.object.type === 'Identifier' && node.callee.object.name === 'console';
}
