import { knownVariables } from './catalogue/variables.js';
import { error, type Finding, warning } from './finding.js';
import type { SparkEnv } from './spark-env.js';
import { adviceForVariable } from './suggest.js';

const COUNT = { form: /^[1-9]\d*$/, expects: 'a whole number, at least 1' };
const SECONDS = { form: /^(\d+\.?\d*|\.\d+)$/, expects: 'a number of seconds' };

/** The variables that only the scripts read. */
const FORMS: Record<string, { form: RegExp; expects: string }> = {
  SPARK_WORKER_INSTANCES: COUNT,
  SPARK_LOG_MAX_FILES: COUNT,
  HEARTH_START_TIMEOUT: COUNT,
  HEARTH_STOP_TIMEOUT: COUNT,
  HEARTH_JOIN_TIMEOUT: COUNT,
  SPARK_WORKER_SLEEP: SECONDS,
  SPARK_SLAVE_SLEEP: SECONDS,
  SPARK_NICENESS: { form: /^(0|-?[1-9]\d?)$/, expects: 'a whole number from -20 to 19' },
  SPARK_DAEMON_MEMORY: { form: /^[1-9]\d*[mg]b?$/i, expects: 'a size such as 512m or 2g' },
};

export function checkVariables(sparkEnv: SparkEnv): Finding[] {
  const names = new Set([...sparkEnv.places.keys(), ...Object.keys(sparkEnv.environment)]);
  return [...names].flatMap((name) => checkVariable(name, sparkEnv));
}

function checkVariable(name: string, { environment, places, used }: SparkEnv): Finding[] {
  const source = places.get(name) ?? 'environment';
  const value = environment[name];
  const known = knownVariables.get(name);
  if (known?.problem) return [warning(source, `${name} has no effect here. ${known.problem}`)];
  if (known) {
    const rule = FORMS[name];
    if (!value || !rule || rule.form.test(value)) return [];
    return [error(source, `${name} is ${JSON.stringify(value)}, but must be ${rule.expects}.`)];
  }
  if (used.has(name)) return [];
  // The file holds what somebody meant for Spark; the environment holds all sorts.
  const meantForSpark = places.has(name) && /^((PY)?SPARK|HEARTH)_/.test(name);
  const advice = name.includes('_') ? adviceForVariable(name, meantForSpark ? 3 : 2) : undefined;
  if (!advice && !meantForSpark) return [];
  return [warning(source, `${name} is not a known variable. ${advice ?? ''}`.trim())];
}
