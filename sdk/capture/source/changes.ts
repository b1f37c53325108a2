import type { Reference } from 'eslint-scope';
import { type Node, nodeOf, parentOf } from './syntax.js';
import type { Change, Variable } from './unit.js';

type Use = 'reads' | 'stores' | 'accumulates';

const ACCUMULATING_METHODS = new Set(['push', 'unshift', 'pop', 'shift', 'splice', 'add']);
const STORING_METHODS = new Set(['set', 'delete', 'clear']);
const STORING_OPERATORS = new Set(['=', '??=', '||=', '&&=']);

/** What a function's references to one outer variable do to it, if they alter it. */
export function changeOf(variable: Variable, references: readonly Reference[]): Change | undefined {
  const uses = references.map((reference) => useOf(nodeOf(reference)));
  const first =
    uses.find(([use]) => use === 'accumulates') ?? uses.find(([use]) => use !== 'reads');
  if (!first) return undefined;
  const isRead = uses.some(([use, node]) => (use === 'reads' || !isDiscarded(node)) && !logs(node));
  // A list that is emptied again is a buffer, and an object with `add` may be anything.
  const isSequence = uses.some(([use, node]) => use === 'accumulates' && isCountOrSet(node, uses));
  return {
    variable,
    at: first[1].start,
    byMethod: first[1].type === 'CallExpression',
    accumulates: first[0] === 'accumulates',
    feedsBack: isRead && isSequence,
  };
}

export function onlyReads(reference: Reference): boolean {
  return useOf(nodeOf(reference))[0] === 'reads';
}

export function accumulates(node: Node): boolean {
  return useOf(node)[0] === 'accumulates';
}

/** Looks through `a.b[c]` to what is done with it, and gives the expression that does it. */
function useOf(identifier: Node): [Use, Node] {
  let node = identifier;
  let parent = parentOf(node);
  for (; parent.type === 'MemberExpression' && parent.object === node; parent = parentOf(node)) {
    node = parent;
  }
  if (parent.type === 'UpdateExpression') return ['accumulates', parent];
  if (parent.type === 'AssignmentExpression' && parent.left === node) {
    const stores = STORING_OPERATORS.has(parent.operator) && !addsToItself(parent.right, node);
    return [stores ? 'stores' : 'accumulates', parent];
  }
  if (parent.type !== 'CallExpression' || parent.callee !== node) return ['reads', node];
  const method = methodOf(parent) ?? '';
  // `date.add(1)` and `list.pop()` are called for what they give.
  if (ACCUMULATING_METHODS.has(method) && (method !== 'add' || !isUsedAsValue(parent)))
    return ['accumulates', parent];
  return [STORING_METHODS.has(method) && !isUsedAsValue(parent) ? 'stores' : 'reads', parent];
}

function addsToItself(value: Node, target: Node): boolean {
  if (value.type !== 'BinaryExpression' || target.type !== 'Identifier') return false;
  return [value.left, value.right].some((side) => 'name' in side && side.name === target.name);
}

function isCountOrSet(node: Node, uses: readonly [Use, Node][]): boolean {
  if (node.type !== 'CallExpression') return true;
  return methodOf(node) === 'add' && uses.some(([, other]) => methodOf(other) === 'has');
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
