import type * as acorn from 'acorn';
import type { Reference } from 'eslint-scope';

export type Node = acorn.AnyNode;
export type FunctionNode = Extract<
  Node,
  { type: 'FunctionDeclaration' | 'FunctionExpression' | 'ArrowFunctionExpression' }
>;
export type ClassNode = Extract<Node, { type: 'ClassDeclaration' | 'ClassExpression' }>;

/** Visits the tree in the order of its text, and lets `parentOf` answer for what it has entered. */
export function walk(node: Node, enter: (node: Node) => (() => void) | undefined): void {
  const leave = enter(node);
  for (const key in node) {
    const value = key === 'parent' ? undefined : (node as unknown as Record<string, unknown>)[key];
    if (typeof value !== 'object') continue;
    for (const child of Array.isArray(value) ? (value as unknown[]) : [value]) {
      if (typeof (child as Partial<Node> | null)?.type !== 'string') continue;
      (child as { parent: Node }).parent = node;
      walk(child as Node, enter);
    }
  }
  leave?.();
}

export function parentOf(node: Node): Node {
  return (node as Node & { parent: Node }).parent;
}

export function nodeOf(reference: Reference): Node {
  return reference.identifier as Node;
}

export function isFunction(node: Node): node is FunctionNode {
  return /^(Arrow)?Function/.test(node.type);
}

export function functionAround(node: Node): FunctionNode | undefined {
  let at = node;
  do at = parentOf(at);
  while (at.type !== 'Program' && !isFunction(at));
  return at.type === 'Program' ? undefined : at;
}

/** The name that JavaScript gives an anonymous function from where it stands. */
export function inferredName(node: Node): string | undefined {
  const parent = parentOf(node);
  switch (parent.type) {
    case 'VariableDeclarator':
      return parent.id.type === 'Identifier' ? parent.id.name : undefined;
    case 'AssignmentExpression':
    case 'AssignmentPattern':
      return parent.left.type === 'Identifier' ? parent.left.name : undefined;
    case 'Property':
    case 'PropertyDefinition':
      if (parent.key.type === 'Literal') return String(parent.key.value);
      return parent.key.type === 'Identifier' && !parent.computed ? parent.key.name : undefined;
    default:
      return undefined;
  }
}
