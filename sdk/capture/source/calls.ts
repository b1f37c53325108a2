import { functionAround, type Node, parentOf } from './syntax.js';
import { type Call, type Keys, LOOKUP, type Variable } from './unit.js';

/** Looks through `a.b[c].get(d)` from a mention of `a`, to the whole of that expression. */
export function pathFrom(mention: Node): { node: Node; keys: Keys } {
  const keys = [];
  let node = mention;
  for (;;) {
    const parent = parentOf(node);
    if (parent.type === 'MemberExpression' && parent.object === node) keys.push(keyOf(parent));
    else if (isCallOf(parent, node) && keys.at(-1) === 'get') keys[keys.length - 1] = LOOKUP;
    else if (parent.type !== 'ChainExpression') return { node, keys };
    node = parent;
  }
}

export function methodOf(node: Node): string | undefined {
  if (node.type !== 'CallExpression' || node.callee.type !== 'MemberExpression') return undefined;
  return keyOf(node.callee);
}

export function isCallOf(call: Node, callee: Node): boolean {
  return call.type === 'CallExpression' && call.callee === callee;
}

/** The calls that these mentions make of the variable or its methods, or that they pass it to. */
export function callsOf(variable: Variable, mentions: readonly Node[]): Call[] {
  return mentions.flatMap((mention): Call[] => {
    const { node, keys } = pathFrom(mention);
    const call = parentOf(node);
    if (call.type !== 'CallExpression') return [];
    const at = call.start;
    if (call.callee === node) return [{ variable, keys, at, droppedIn: droppedIn(call) }];
    if (call.callee.type !== 'Identifier') return [];
    const index = (call.arguments as Node[]).indexOf(node);
    return [{ variable, keys, at, passedTo: { name: call.callee.name, index } }];
  });
}

/** If nothing takes the result of the call: where the function around it begins. */
export function droppedIn(call: Node): number | undefined {
  const parent = parentOf(call);
  if (parent.type === 'ExpressionStatement') return functionAround(call)?.start;
  if (parent.type !== 'MemberExpression') return undefined;
  const next = parentOf(parent);
  return continues(next) ? droppedIn(next) : undefined;
}

/** `new Promise(...)` or `fetch(...)`, with any `then` after it. */
export function makesPromise(node: Node): boolean {
  if (node.type !== 'CallExpression' && node.type !== 'NewExpression') return false;
  const { callee } = node;
  if (callee.type === 'Identifier') return callee.name === 'fetch' || callee.name === 'Promise';
  return callee.type === 'MemberExpression' && continues(node) && makesPromise(callee.object);
}

function continues(call: Node): boolean {
  return /^(then|catch|finally)$/.test(methodOf(call) ?? '');
}

function keyOf({ property, computed }: Node & { type: 'MemberExpression' }): string | undefined {
  return !computed && property.type === 'Identifier' ? property.name : undefined;
}
