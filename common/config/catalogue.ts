import { auditSettings } from './catalogue/audit.js';
import { driverSettings } from './catalogue/driver.js';
import { executorSettings } from './catalogue/executor.js';
import { historySettings } from './catalogue/history.js';
import { limitSettings } from './catalogue/limits.js';
import { masterSettings } from './catalogue/master.js';
import { recoverySettings } from './catalogue/recovery.js';
import { restSettings } from './catalogue/rest.js';
import { securitySettings } from './catalogue/security.js';
import { sharedSettings } from './catalogue/shared.js';
import { sharingSettings } from './catalogue/sharing.js';
import { shuffleServiceSettings } from './catalogue/shuffle-service.js';
import { sparkTransportSettings } from './catalogue/spark-transport.js';
import { submitSettings } from './catalogue/submit.js';
import { uiSettings } from './catalogue/ui.js';
import { workerSettings } from './catalogue/worker.js';
import type { Setting } from './setting.js';
import type { ValueType } from './value-types.js';

/** Every property that Hearth honours. cli/conf/catalogue/ has those that it passes on or ignores. */
const catalogue = {
  ...sharedSettings,
  ...masterSettings,
  ...sharingSettings,
  ...recoverySettings,
  ...historySettings,
  ...submitSettings,
  ...restSettings,
  ...workerSettings,
  ...limitSettings,
  ...shuffleServiceSettings,
  ...driverSettings,
  ...executorSettings,
  ...uiSettings,
  ...securitySettings,
  ...auditSettings,
  ...sparkTransportSettings,
};

type Catalogue = typeof catalogue;

export type SettingKey = keyof Catalogue;

export type ParsedValue<K extends SettingKey> =
  Catalogue[K]['type'] extends ValueType<infer T> ? T : never;

/** Possibly undefined, unless the key has a default or falls back to one that has. */
export type SettingValue<K extends SettingKey> = Catalogue[K] extends { default: string }
  ? ParsedValue<K>
  : Catalogue[K] extends { fallback: infer F extends SettingKey }
    ? ParsedValue<K> | Extract<SettingValue<F>, undefined>
    : ParsedValue<K> | undefined;

export const declarations: Readonly<Record<string, Setting>> = catalogue;

/** By a setting's key: the key under which a stock Spark driver passes it to the master. */
export const twinKeys: ReadonlyMap<string, string> = new Map(
  Object.entries(declarations).flatMap(([key, { twin }]) =>
    twin ? [[key, `spark.executorEnv.${twin}`]] : [],
  ),
);

/** Every name under which the key is read, the strongest first. */
export function namesOf(key: string): string[] {
  const twinKey = twinKeys.get(key);
  return [key, ...(twinKey ? [twinKey] : []), ...(declarations[key]?.formerNames ?? [])];
}

const currentNames = new Map(
  Object.keys(declarations).flatMap((key) => namesOf(key).map((name) => [name, key] as const)),
);
const patterns = Object.keys(declarations).filter((key) => key.includes('*'));

/** The catalogue's key for a name as written: itself, its successor or twin, or the pattern it fits. */
export function declaredKey(name: string): string | undefined {
  return currentNames.get(name) ?? patterns.find((pattern) => wildcardPart(pattern, name));
}

export function declarationOf(name: string): Setting | undefined {
  const key = declaredKey(name);
  return key === undefined ? undefined : declarations[key];
}

/** What stands for the pattern's `*` in the key, if the key fits. */
export function wildcardPart(pattern: string, key: string): string | undefined {
  const [prefix = '', suffix = ''] = pattern.split('*');
  const fits =
    key.length > prefix.length + suffix.length && key.startsWith(prefix) && key.endsWith(suffix);
  return fits ? key.slice(prefix.length, key.length - suffix.length) : undefined;
}
