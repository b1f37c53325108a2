import { join } from 'node:path';
import { isPresent } from '../../common/is-present.js';
import { configurationDirectory } from '../../common/config/paths.js';
import { LINE_BREAK, readTextFile } from '../../common/config/text-file.js';
import { UserError } from '../../common/errors.js';

/** A name or address, perhaps after `user@`. A leading `-` would be an option to ssh. */
const HOST = /^(\w[\w.-]*@)?(\w[\w.-]*|[\da-f]*:[\da-f]*:[\da-f:.]*(%\w+)?)$/i;

/** The file that lists the worker hosts, by Spark's rule, if there is one. */
export function workersFile(environment: NodeJS.ProcessEnv): string | undefined {
  const directory = configurationDirectory(environment);
  return (
    environment.SPARK_SLAVES ||
    environment.SPARK_WORKERS ||
    [join(directory, 'workers'), join(directory, 'slaves')].find((path) => isPresent(path))
  );
}

/** Each host once, in order. */
export function readWorkersFile(path: string): string[] {
  const hosts = readTextFile(path)
    .split(LINE_BREAK)
    .flatMap((line, index) => {
      const words = line.split('#')[0]!.split(/\s+/).filter(Boolean);
      const bad = words.find((word) => !HOST.test(word));
      if (bad === undefined) return words;
      throw new UserError(
        `${path}:${index + 1}: ${JSON.stringify(bad.slice(0, 100))} is not a host name. List one host on each line, without a port.`,
      );
    });
  if (hosts.length === 0) throw new UserError(`${path} lists no host.`);
  return [...new Map(hosts.map((host) => [host.toLowerCase(), host])).values()];
}
