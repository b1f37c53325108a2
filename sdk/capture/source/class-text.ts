import { type Edit, insertion, type Range, replacement } from './edits.js';
import { type ClassNode, isFunction } from './syntax.js';
import { HOOKS } from './unit.js';

/** A private static field that tells one instance of a class's text from another. */
export const CLASS_MARK = `#${HOOKS}mark`;

export function privateNames(node: ClassNode): string[] {
  return node.body.body.flatMap((member) =>
    member.type !== 'StaticBlock' && member.key.type === 'PrivateIdentifier'
      ? [member.key.name]
      : [],
  );
}

/** What the driver's class tells the hooks of itself: a `ClassFacts`. */
export function factsText(node: ClassNode, source: string, lendsPrivateNames: boolean): string {
  const read = (isStatic: boolean): string =>
    privateFields(node, isStatic)
      .map((name) => `o.#${name}`)
      .join();
  const brand = instanceBrand(node);
  const keys = computedFieldKeys(node).map(({ start, end }) => `(${source.slice(start, end)})`);
  const instance = brand ? `,privates:(o)=>#${brand} in o?[${read(false)}]:void 0` : '';
  return `{keys:[${keys.join()}],lends:${lendsPrivateNames},statics:(o)=>[${read(true)}]${instance}}`;
}

/**
 * A task's copy of a class must run none of the job's code as it is made, so its parent, static
 * members and public methods are cut out of its text, and put back as values.
 */
export function cutsOf(node: ClassNode): Edit[] {
  const cuts = node.superClass ? [replacement(node.superClass, 'Object')] : [];
  computedFieldKeys(node).forEach((key, index) => {
    cuts.push(replacement(key, `${HOOKS}.keys[${index}]`));
  });
  for (const member of node.body.body) {
    if (member.type !== 'StaticBlock' && member.key.type === 'PrivateIdentifier') {
      if (member.type === 'PropertyDefinition' && member.static)
        cuts.push(replacement(member, `static #${member.key.name};`));
    } else if (
      member.type === 'StaticBlock' ||
      member.static ||
      (member.type === 'MethodDefinition' && member.kind !== 'constructor')
    ) {
      cuts.push(replacement(member, ';'));
    }
  }
  return cuts;
}

/**
 * Only a class's own constructor can give an object its private fields. While `reviving` is set,
 * the copy's does that and nothing else. These edits also fill in the rest of a `ClassHooks`.
 */
export function revivalEdits(node: ClassNode): Edit[] {
  const write = (isStatic: boolean): string =>
    `(o,v)=>{${privateFields(node, isStatic)
      .map((name, index) => `o.#${name}=v[${index}];`)
      .join('')}}`;
  const hooks = `static{${HOOKS}.setPrivates=${write(false)};${HOOKS}.setStatics=${write(true)};${HOOKS}.evaluate=(${HOOKS}code)=>eval(${HOOKS}code)}`;
  const edits = [insertion(node.body.start + 1, hooks)];
  if (!instanceBrand(node)) return edits;
  const guard = `if(${HOOKS}.reviving){${node.superClass ? 'super();' : ''}return}`;
  for (const member of node.body.body) {
    if (member.type === 'StaticBlock' || member.static || !member.value) continue;
    const { value } = member;
    if (member.type === 'PropertyDefinition') {
      if (value.type === 'Literal' || isFunction(value)) continue;
      edits.push(insertion(value.start, `${HOOKS}.reviving?void 0:(`), insertion(value.end, ')'));
    } else if (member.kind === 'constructor') {
      const { params, body } = member.value;
      if (params.every(({ type }) => type === 'Identifier')) {
        edits.push(insertion(body.start + 1, guard));
        continue;
      }
      // Defaults and patterns would run before the guard.
      edits.push(
        insertion(value.start, `(...${HOOKS}all){${guard}return(`),
        insertion(body.start, '=>'),
        insertion(value.end, `)(...${HOOKS}all)}`),
      );
    }
  }
  return edits;
}

function privateFields(node: ClassNode, isStatic: boolean): string[] {
  return node.body.body.flatMap((member) =>
    member.type === 'PropertyDefinition' &&
    member.static === isStatic &&
    member.key.type === 'PrivateIdentifier'
      ? [member.key.name]
      : [],
  );
}

function instanceBrand(node: ClassNode): string | undefined {
  for (const member of node.body.body) {
    if (member.type === 'StaticBlock' || member.static) continue;
    if (member.key.type === 'PrivateIdentifier') return member.key.name;
  }
  return undefined;
}

function computedFieldKeys(node: ClassNode): Range[] {
  return node.body.body.flatMap((member) =>
    member.type === 'PropertyDefinition' && member.computed && !member.static ? [member.key] : [],
  );
}
