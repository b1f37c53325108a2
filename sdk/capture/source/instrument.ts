import { type Comment, parse } from 'acorn';
import { analyze, type Reference, type ScopeManager } from 'eslint-scope';
import { droppedIn, makesPromise, methodOf } from './calls.js';
import { CLASS_MARK, cutsOf, factsText, privateNames, revivalEdits } from './class-text.js';
import {
  applyEdits,
  contains,
  type Edit,
  type EditedText,
  insertion,
  type Range,
  replacement,
} from './edits.js';
import {
  type ClassNode,
  type FunctionNode,
  inferredName,
  type Node,
  nodeOf,
  parentOf,
  walk,
} from './syntax.js';
import { HOOKS, type Script, type Unit } from './unit.js';
import {
  newVariableNumber,
  noteGiven,
  noteUses,
  outside,
  readerText,
  steadyMentions,
  Variables,
} from './variables.js';

export interface Instrumented extends EditedText {
  readonly units: readonly Unit[];
  /** The globals that the script names. */
  readonly globals: ReadonlySet<string>;
}

/** A piece of code that the walk is inside. */
interface Frame {
  readonly node: Node;
  readonly unit?: Unit;
  /** An arrow function or a class's outline, through which `this` is seen. */
  readonly seesOuterThis: boolean;
  /** Of a class or an object literal. */
  readonly methods?: Unit[];
  readonly privateNames?: readonly string[];
  lendsPrivateNames?: boolean;
  /** The mentions of its own `this`. */
  selves?: Node[];
}

type Leave = (() => void) | undefined;

const THIS_ALIAS = `${HOOKS}this`;
const ACTION_CALL = /\.(collect|count|take|reduce|foreach|saveAsTextFile)\(/;
const COMPILER_ALIAS = /[ ,]([\w$]+) = (?:[\w$]+\.)?Function[,;]/g;

let nextUnitId = 1;

/**
 * Rewrites a script so that each function, as it is made, gives the hooks a way to read the
 * variables that it uses. The script does what it did before, and keeps its lines.
 */
export function instrument(script: Script): Instrumented {
  return new Instrumenter(script).run();
}

class Instrumenter {
  private readonly program: Node;
  private readonly scopes: ScopeManager;
  private readonly variables = new Variables();
  private readonly units: Unit[] = [];
  private readonly edits: Edit[] = [];
  private readonly frames: Frame[] = [];
  /** Function declarations are hoisted, so they are announced where their block begins. */
  private readonly blockStarts = new Map<Node, Edit>();
  private readonly thisMentions = new Map<Unit, Node[]>();
  private readonly actions = new Map<Node, number[]>();
  /** What may be `Function`, which the hooks check as it is called. */
  private readonly compilerNames = new Set(['Function']);
  /** The bundler heads each file's code with its path. */
  private readonly headings: Comment[];

  constructor(private readonly script: Script) {
    const comments: Comment[] = [];
    const sourceType = script.isBundle ? 'module' : 'script';
    const options = { sourceType, ranges: true, onComment: comments } as const;
    this.program = parse(script.text, { ...options, ecmaVersion: 'latest' });
    const analysis = { sourceType, ecmaVersion: 2024, optimistic: true, ignoreEval: true } as const;
    this.scopes = analyze(this.program as never, analysis);
    for (const [, name] of script.text.matchAll(COMPILER_ALIAS)) this.compilerNames.add(name!);
    this.headings = comments.filter(({ type, start }) => {
      return type === 'Line' && script.text[start - 1] === '\n';
    });
  }

  run(): Instrumented {
    const { text } = this.script;
    walk(this.program, (node) => this.enter(node));
    for (const [unit, mentions] of this.thisMentions) {
      const variable = unit.variables.find(({ name }) => name === 'this')!;
      if (!unit.inPackage) noteUses(unit, variable, mentions);
    }
    this.variables.noteReads(this.actions);
    const globals = new Set(this.scopes.globalScope!.through.map((each) => each.identifier.name));
    const edited = applyEdits(text, { start: 0, end: text.length }, this.edits);
    return { ...edited, units: this.units, globals };
  }

  private enter(node: Node): Leave {
    switch (node.type) {
      case 'Program':
      case 'BlockStatement':
        return this.enterBlock(node, node.body);
      case 'SwitchCase':
        return this.enterBlock(node, node.consequent);
      case 'StaticBlock':
        this.enterBlock(node, node.body);
        return this.within({ node, seesOuterThis: false });
      case 'PropertyDefinition':
        return this.within({ node, seesOuterThis: false });
      case 'FunctionDeclaration':
      case 'FunctionExpression':
      case 'ArrowFunctionExpression':
        return this.enterFunction(node);
      case 'ClassDeclaration':
      case 'ClassExpression':
        return this.enterClass(node);
      case 'ObjectExpression':
        return node.properties.some(isMethod) ? this.enterObject(node) : undefined;
      default:
        return void this.visit(node);
    }
  }

  private visit(node: Node): void {
    if (node.type === 'ThisExpression') this.useThis(node);
    else if (node.type === 'PrivateIdentifier') this.usePrivateName(node.name);
    else if (node.type === 'Super' && isCalledByName(node)) this.useSuperMethod(parentOf(node));
    else if (node.type === 'Super' || node.type === 'MetaProperty') this.useContext(node);
    else if (node.type === 'ReturnStatement' && node.argument) this.noteValueGiven(node.argument);
    else if (node.type === 'AwaitExpression') this.noteAction(node);
    else if (node.type === 'CallExpression' || node.type === 'NewExpression') {
      const { callee } = node;
      if (callee.type === 'Identifier' && callee.name === 'fetch') this.noteFetch(node);
      if (callee.type !== 'Identifier' || !this.compilerNames.has(callee.name)) return;
      this.edits.push(replacement(callee, `(${HOOKS}.compiler(${callee.name}))`));
    }
  }

  private within(frame: Frame, leave?: () => void): Leave {
    this.frames.push(frame);
    return () => {
      this.frames.pop();
      leave?.();
    };
  }

  private enterBlock(block: Node, statements: readonly Node[]): undefined {
    const first = statements.find((each) => !('directive' in each));
    if (!first) return;
    const edit = insertion(first.start, '');
    if (!statements.some((each) => /^(FunctionDecl|Export)/.test(each.type))) return;
    this.edits.push(edit);
    this.blockStarts.set(block, edit);
  }

  private enterFunction(node: FunctionNode): Leave {
    const parent = parentOf(node);
    if (parent.type === 'MethodDefinition' && parent.kind === 'constructor')
      return this.within({ node, seesOuterThis: false });
    const member = isMethod(parent) && (parent as { value: Node }).value === node;
    const unit = this.addUnit(node, member ? 'method' : 'function', member ? parent : node);
    unit.givesValue =
      node.async || node.generator || (node.body.type !== 'BlockStatement' && !isVoid(node.body));
    unit.givesPromise = makesPromise(node.body);
    const opening = insertion(node.start, '');
    if (!member) this.edits.push(opening);
    const seesOuterThis = node.type === 'ArrowFunctionExpression';
    const frame: Frame = { node, unit, seesOuterThis };
    const leave = this.within(frame, () => {
      this.variables.addTo(unit, this.leaving(node));
      if (!unit.inPackage) this.noteAlterations(node, unit, frame.selves ?? []);
      if (member) return this.finishMethod(node, unit);
      const rest = `,${unit.id},${readerText([unit], CLASS_MARK)})`;
      if (node.type === 'FunctionDeclaration') return this.finishDeclaration(node, unit, rest);
      const name = node.id ? undefined : inferredName(node);
      // As an argument, the function would lose the name that its place gives it.
      const key = name === undefined ? '' : `[${JSON.stringify(name)}]`;
      opening.text = `(${HOOKS}.fn(${key && `{${key}:`}`;
      this.edits.push(insertion(node.end, `${key && `}${key}`}${rest})`));
    });
    // The hooks cannot list a private method, so it is traced through its class.
    if (parent.type === 'MethodDefinition' && parent.key.type === 'PrivateIdentifier')
      this.usePrivateName(parent.key.name);
    return leave;
  }

  private finishMethod(node: FunctionNode, unit: Unit): void {
    const head = `{${node.async ? 'async ' : ''}${node.generator ? '*' : ''}method`;
    unit.edits.unshift(insertion(node.start, head));
    unit.edits.push(insertion(node.end, '}'));
    // No expression can be put around a method, so its text says which it is.
    this.edits.push(insertion(node.end - 1, `/*${HOOKS}${unit.id}*/`));
    this.frames.at(-1)!.methods!.push(unit);
  }

  private finishDeclaration(node: FunctionNode, unit: Unit, rest: string): void {
    if (!node.id) return;
    // Within it, its name means the outer variable, which may come to hold something else.
    unit.edits.push(replacement(node.id, ''));
    const parent = parentOf(node);
    const start = this.blockStarts.get(parent.type.startsWith('Export') ? this.program : parent);
    if (start) start.text += `;${HOOKS}.fn(${node.id.name}${rest};`;
  }

  private enterObject(node: Node): Leave {
    const methods: Unit[] = [];
    this.edits.push(insertion(node.start, `(${HOOKS}.object(`));
    return this.within({ node, methods, seesOuterThis: true }, () => {
      this.edits.push(insertion(node.end, `,${readerText(methods, CLASS_MARK)}))`));
    });
  }

  private enterClass(node: ClassNode): Leave {
    const unit = this.addUnit(node, 'class', node);
    const announcement = insertion(node.body.start + 1, '');
    this.edits.push(announcement);
    const names = privateNames(node);
    const frame: Frame = { node, unit, methods: [], privateNames: names, seesOuterThis: true };
    return this.within(frame, () => {
      const cuts = cutsOf(node);
      unit.isDerived = Boolean(node.superClass);
      unit.hasPrivateMembers = names.length > 0;
      unit.edits.push(...cuts, ...(unit.hasPrivateMembers ? revivalEdits(node) : []));
      this.variables.addTo(unit, outside(this.leaving(node), cuts));
      const reader = readerText([unit, ...frame.methods!], CLASS_MARK);
      const facts = factsText(node, this.script.text, frame.lendsPrivateNames ?? false);
      const mark = frame.lendsPrivateNames ? `static ${CLASS_MARK}${unit.id};` : '';
      announcement.text = `${mark}static{${HOOKS}.class(this,${unit.id},${reader},${facts})}`;
    });
  }

  private addUnit(node: Node, kind: Unit['kind'], whole: Range): Unit {
    const heading = this.headings.findLast(({ start }) => start < node.start);
    const unit: Unit = {
      id: nextUnitId++,
      script: this.script,
      kind,
      start: whole.start,
      end: whole.end,
      range: { start: node.start, end: node.end },
      strict: this.scopes.acquire(node as never, true)!.isStrict,
      inPackage: !this.script.isBundle || (heading?.value.includes('node_modules/') ?? true),
      variables: [],
      edits: [],
      changes: [],
      calls: [],
      around: this.frames.findLast((frame) => frame.unit)?.unit!.range ?? { start: 0, end: 0 },
    };
    this.units.push(unit);
    return unit;
  }

  private leaving(node: Node): Reference[] {
    const references = this.scopes.acquire(node as never)!.through;
    return references.filter((each) => contains(node, nodeOf(each)));
  }

  /** The arrow functions that the walk is in, up to the code that gives them their `this`. */
  private arrows(): { arrows: Unit[]; host?: Frame } {
    const at = this.frames.findLastIndex(({ seesOuterThis }) => !seesOuterThis);
    const units = this.frames.slice(at + 1).flatMap(({ unit }) => unit ?? []);
    return { arrows: units.filter(({ kind }) => kind !== 'class'), host: this.frames[at] };
  }

  /** In the copies of arrow functions, `text` stands for the node. */
  private useThis(node: Node, text = THIS_ALIAS): void {
    const user = this.frames.at(-1);
    if (user) (user.selves ??= []).push(node);
    for (const unit of this.arrows().arrows) {
      if (!this.thisMentions.has(unit)) {
        this.thisMentions.set(unit, []);
        unit.variables.push({
          number: newVariableNumber(),
          name: 'this',
          alias: THIS_ALIAS,
          shared: false,
          reads: [],
        });
      }
      this.thisMentions.get(unit)!.push(node);
      unit.edits.push(replacement(node, text));
    }
  }

  /** An arrow function's copy stands in no method, so it captures what `super.name` is. */
  private useSuperMethod(callee: Node): void {
    const { arrows, host } = this.arrows();
    if (host?.unit) host.unit.usesSuper = true;
    if (arrows.length === 0) return;
    const number = newVariableNumber();
    const name = `super.${methodOf(parentOf(callee))}`;
    const variable = { number, name, alias: HOOKS + number, shared: false, reads: [] };
    for (const unit of arrows) unit.variables.push(variable);
    this.useThis(callee, `${variable.alias}.bind(${THIS_ALIAS})`);
  }

  private useContext(node: Node): void {
    const text = this.script.text.slice(node.start, node.end);
    const { arrows, host } = this.arrows();
    if (text === 'super' && host?.unit) host.unit.usesSuper = true;
    const units = text === 'import.meta' ? this.frames.flatMap(({ unit }) => unit ?? []) : arrows;
    for (const unit of units)
      unit.obstacle = `a function that uses the ${text} of its surroundings`;
  }

  private usePrivateName(name: string): void {
    const at = this.frames.findLastIndex((frame) => frame.privateNames?.includes(name));
    const declarer = this.frames[at]!;
    const classId = declarer.unit!.id;
    for (const { unit } of this.frames.slice(at + 1)) {
      if (!unit) continue;
      declarer.lendsPrivateNames = true;
      // An inner class has the greater id, and is itself made inside the outer one if need be.
      if ((unit.owner?.classId ?? 0) < classId)
        unit.owner = { number: newVariableNumber(), classId };
    }
  }

  private noteAlterations(node: FunctionNode, unit: Unit, selves: readonly Node[]): void {
    noteGiven(unit, 'this', selves);
    const { set } = this.scopes.acquire(node as never, true)!;
    node.params.forEach((param, index) => {
      if (param.type === 'Identifier') noteGiven(unit, index, steadyMentions(set.get(param.name)));
    });
  }

  private noteFetch(call: Node): void {
    const unit = this.frames.at(-1)?.unit;
    if (!unit || droppedIn(call) === undefined) return;
    // The job may have a function of its own by that name.
    const isGlobal = this.scopes.globalScope!.through.some(
      (each) => nodeOf(each).start === call.start,
    );
    if (isGlobal) unit.droppedFetch ??= call.start;
  }

  private noteValueGiven(value: Node): void {
    const { unit } = this.frames.at(-1)!;
    if (!unit) return;
    unit.givesValue = true;
    unit.givesPromise ||= makesPromise(value);
  }

  private noteAction(node: Node): void {
    const frame = this.frames.findLast(({ unit }) => unit);
    if (!frame || frame.unit!.inPackage) return;
    if (!ACTION_CALL.test(this.script.text.slice(node.start, node.end))) return;
    this.actions.set(frame.node, [...(this.actions.get(frame.node) ?? []), node.end]);
  }
}

function isMethod(node: Node): boolean {
  if (node.type === 'MethodDefinition') return true;
  return node.type === 'Property' && (node.method || node.kind !== 'init');
}

function isCalledByName(object: Node): boolean {
  const member = parentOf(object);
  const call = parentOf(member);
  if (call.type !== 'CallExpression' || call.callee !== member || call.optional) return false;
  return methodOf(call) !== undefined;
}

function isVoid(node: Node): boolean {
  return node.type === 'UnaryExpression' && node.operator === 'void';
}
