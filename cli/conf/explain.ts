import { declaredKey, twinKeys } from '../../common/config/catalogue.js';
import type { Owner, Setting } from '../../common/config/setting.js';
import { UserError } from '../../common/errors.js';
import { knownVariables } from './catalogue/variables.js';
import { isForeign, type KnownKey, lookUpKey } from './known-key.js';
import type { Shown } from './show.js';
import { adviceForKey, adviceForVariable } from './suggest.js';

export const OWNER_NAMES: Record<Owner, string> = {
  master: 'master',
  worker: 'worker',
  'shuffle-service': 'shuffle service',
  sdk: 'SDK',
  cli: 'command line',
};

type Row = [label: string, text: string | undefined];

/** Describes a key or a variable, with its present value. */
export function explain(name: string, shown: Shown): string {
  const variable = knownVariables.get(name);
  if (variable && !variable.key) return `${name}\n  ${variable.description}`;
  const key = variable?.key ?? name;
  const known = lookUpKey(key);
  const present = Object.entries(shown)
    .filter(([other]) => other === key || declaredKey(other) === (known?.key ?? key))
    .map(([other, { value, source }]): Row => ['Set', `${other} = ${value} (${source})`]);
  const rows = [...(known ? describe(known) : describeUnknown(key)), ...present];
  const lines = rows.flatMap(([label, text]) => (text ? [`  ${label.padEnd(13)}${text}`] : []));
  return [known?.key ?? key, ...lines].join('\n');
}

function defaultOf({ default: value, fallback }: Setting): string | undefined {
  return value || (fallback && `as ${fallback}`);
}

function describe(known: KnownKey): Row[] {
  switch (known.status) {
    case 'honoured': {
      const { setting } = known;
      return [
        ['Meaning', setting.description],
        ['Read by', setting.owners.map((owner) => OWNER_NAMES[owner]).join(', ')],
        ['Value', setting.type.expects],
        ['Default', defaultOf(setting) ?? 'none'],
        ['Variable', setting.variables?.join(', ')],
        ['Twin', twinKeys.get(known.key)],
        ['Former name', setting.formerNames?.join(', ')],
      ];
    }
    case 'passed-on':
      return [
        ['Meaning', known.description],
        ['Status', "Passed on to Spark. Hearth's daemons and SDK do not read it."],
        ['Value', known.type.expects],
      ];
    case 'without-effect':
      return [
        ['Status', `No effect here. ${known.reason}`],
        ['See instead', known.successor],
      ];
  }
}

function describeUnknown(name: string): Row[] {
  const advice = /^[A-Z_\d]+$/.test(name) ? adviceForVariable(name, 3) : adviceForKey(name);
  if (!advice && name.startsWith('spark.') && isForeign(name))
    return [
      ['Status', "Passed on to Spark. It is another product's key, which Hearth does not read."],
    ];
  throw new UserError(`${name} is not a known setting. ${advice ?? ''}`.trim(), 'not-found');
}
