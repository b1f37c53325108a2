import { delimiter } from 'node:path';
import type { JvmOptions } from '../../proto/gen/hearth/v1/launch.js';
import { UserError } from '../errors.js';

/**
 * Splits JVM options as Spark's launcher does: white space separates, either kind of quotes groups,
 * and a backslash escapes the next character except in single quotes. `name` is for errors.
 */
export function splitJavaOptions(text: string, name: string): string[] {
  const words: string[] = [];
  let word: string | undefined;
  let quote: string | undefined;
  let escaped = false;
  for (const character of text) {
    if (escaped) {
      word = (word ?? '') + character;
      escaped = false;
    } else if (character === '\\' && quote !== "'") {
      escaped = true;
    } else if (character === quote) {
      quote = undefined;
    } else if (!quote && (character === '"' || character === "'")) {
      quote = character;
      word ??= '';
    } else if (!quote && /[ \t\n\r\f]/.test(character)) {
      if (word !== undefined) words.push(word);
      word = undefined;
    } else {
      word = (word ?? '') + character;
    }
  }
  if (quote) throw new UserError(`${name} opens a ${quote} quote and never closes it.`);
  if (escaped) throw new UserError(`${name} ends in a backslash that escapes nothing.`);
  return word === undefined ? words : [...words, word];
}

/** The key and value of each `-Dkey=value`, in order. */
export function systemProperties(text: string, name: string): [string, string][] {
  return splitJavaOptions(text, name).flatMap((word): [string, string][] => {
    const match = /^-D([^=]+)=?(.*)$/s.exec(word);
    return match ? [[match[1]!, match[2]!]] : [];
  });
}

/** The settings of a Spark driver that a JVM can take only as it starts. */
export function driverJvmOptions(properties: Record<string, string>): JvmOptions {
  const paths = (key: string): string[] => (properties[key] ?? '').split(delimiter).filter(Boolean);
  return {
    classPath: paths('spark.driver.extraClassPath'),
    libraryPath: paths('spark.driver.extraLibraryPath'),
    javaOptions: ['spark.driver.defaultJavaOptions', 'spark.driver.extraJavaOptions'].flatMap(
      (key) => splitJavaOptions(properties[key] ?? '', key),
    ),
  };
}
