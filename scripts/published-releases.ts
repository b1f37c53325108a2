// Updates spark/releases/published-table.ts from a folder of Spark's jars:
//
//   npx tsx scripts/published-releases.ts FOLDER
//
// A release needs its spark-core, spark-catalyst and spark-sql jars there, under Maven's names:
//
//   mvn dependency:copy -DoutputDirectory=FOLDER -Dartifact=org.apache.spark:spark-core_2.13:4.3.0
//
// Releases with the same task classes form a family, which must be in the folder whole or not at all.
import { existsSync, readdirSync, writeFileSync } from 'node:fs';
import { join } from 'node:path';
import { format, resolveConfig } from 'prettier';
import yauzl from 'yauzl';
import {
  type ClassUids,
  deployMessage,
  digestOf,
  taskFingerprintOf,
} from '../spark/deploy/classes.js';
import { type ClassFile, parseClassFile } from '../spark/jar/class-file.js';
import { readJarEntries } from '../spark/jar/jar-file.js';
import { serialVersionUid } from '../spark/jar/serial-version-uid.js';
import { FAMILIES, type Family, RELAY_UIDS } from '../spark/releases/published-table.js';

const TABLE = 'spark/releases/published-table.ts';
const INTERFACE = 0x200;

interface Outline extends Pick<ClassFile, 'superclass' | 'interfaces' | 'modifiers'> {
  uid: string;
  methods: number;
  hasInitializer: boolean;
  inCore: boolean;
}

interface Release {
  version: string;
  /** The serializable classes that a driver can load without running any of their code. */
  classes: Map<string, Outline>;
  uids: ClassUids;
}

/** By name and checksum, as most classes are the same in the next release. */
const outlines = new Map<string, Outline>();

async function readJar(path: string, into: Map<string, Outline>): Promise<void> {
  const keys = new Map<string, string>();
  const jar = await yauzl.openPromise(path, { lazyEntries: true });
  for await (const { fileName, crc32 } of jar.eachEntry()) {
    if (/^org\/apache\/spark\/.*[^$]\.class$/.test(fileName) && !fileName.includes('$anon'))
      keys.set(fileName, `${fileName} ${crc32}`);
  }
  const unread = [...keys].filter(([, key]) => !outlines.has(key)).map(([name]) => name);
  for (const [name, bytes] of await readJarEntries(path, unread)) {
    const file = parseClassFile(bytes);
    const { superclass, interfaces, modifiers, methods } = file;
    outlines.set(keys.get(name)!, {
      ...{ superclass, interfaces, modifiers, methods: methods.length },
      uid: String(serialVersionUid(file)),
      hasInitializer: methods.some((method) => method.name === '<clinit>'),
      inCore: path.includes('spark-core_'),
    });
  }
  for (const [name, key] of keys)
    into.set(name.slice(0, -'.class'.length).replaceAll('/', '.'), outlines.get(key)!);
}

async function readRelease(folder: string, coreJar: string): Promise<Release> {
  const all = new Map<string, Outline>();
  for (const part of ['core', 'catalyst', 'sql']) {
    const path = join(folder, coreJar.replace('core', part));
    if (existsSync(path)) await readJar(path, all);
    else console.warn(`going on without ${path}`);
  }
  const lineage = (name: string): string[] => {
    const outline = all.get(name);
    return [name, ...(outline ? [outline.superclass, ...outline.interfaces].flatMap(lineage) : [])];
  };
  const isUsable = ([name, { modifiers }]: [string, Outline]): boolean => {
    const names = lineage(name);
    return (
      !(modifiers & INTERFACE) &&
      names.some((each) => /^(java\.io|scala)\.Serializable$/.test(each)) &&
      !names.some((each) => each === 'java.io.Externalizable' || all.get(each)?.hasInitializer)
    );
  };
  return {
    version: /-([^_]*)\.jar$/.exec(coreJar)![1]!,
    classes: new Map([...all].filter(isUsable)),
    uids: Object.fromEntries([...all].map(([name, { uid }]) => [name, uid])),
  };
}

/** Few and small classes, which between them tell apart all the releases that any class does. */
function chooseWitnesses(releases: Release[]): string[] {
  const candidates = [...releases[0]!.classes].filter(([name]) =>
    releases.every(({ classes }) => classes.has(name)),
  );
  let pairs = releases.flatMap((a, at) => releases.slice(at + 1).map((b) => [a, b] as const));
  const witnesses: string[] = [];
  for (;;) {
    const scored = candidates.map(([name, { methods, inCore }]) => {
      const parted = pairs.filter(([a, b]) => a.uids[name] !== b.uids[name]).length;
      return { name, score: parted / (methods + (inCore ? 10 : 40)) };
    });
    const { name, score } = scored.reduce((a, b) => (b.score > a.score ? b : a));
    if (score === 0) return witnesses.sort();
    witnesses.push(name);
    pairs = pairs.filter(([a, b]) => a.uids[name] === b.uids[name]);
  }
}

function describeFamily(releases: Release[], earlier: Family | undefined): Family {
  const absent = Object.keys(earlier?.releases ?? {}).filter((version) =>
    releases.every((release) => release.version !== version),
  );
  if (absent.length > 0) throw new Error(`Add the jars of ${absent.join(', ')} to the folder.`);
  const witnesses = chooseWitnesses(releases);
  const digests = releases.map(
    ({ version, uids }) => [version, digestOf(witnesses, uids)] as const,
  );
  return { releases: Object.fromEntries(digests), witnesses };
}

const folder = process.argv[2];
if (!folder) throw new Error('Name the folder that holds the jars.');
const coreJars = readdirSync(folder)
  .filter((name) => /^spark-core_.*\.jar$/.test(name))
  .sort((a, b) => a.localeCompare(b, 'en', { numeric: true }));

const relayUids = { ...RELAY_UIDS };
const byTasks = new Map<string, Release[]>();
for (const coreJar of coreJars) {
  const release = await readRelease(folder, coreJar);
  const { uids } = release;
  const tasks = taskFingerprintOf(uids);
  byTasks.set(tasks, [...(byTasks.get(tasks) ?? []), release]);
  relayUids[uids[deployMessage('RegisterApplication')]!] = Object.fromEntries(
    ['MasterChanged', 'KillExecutors'].map(deployMessage).map((name) => [name, uids[name]!]),
  );
}
const families = { ...FAMILIES };
for (const [tasks, releases] of byTasks)
  families[tasks] = describeFamily(releases, FAMILIES[tasks]);

const source = `// Written by scripts/published-releases.ts, from the jars of Spark's published releases.
import type { ClassUids } from '../deploy/classes.js';

/** Releases that can run each other's tasks. */
export interface Family {
  /** Of each release, the digest of its witnesses' UIDs. */
  releases: Record<string, string>;
  /** The classes that tell the releases apart. */
  witnesses: string[];
}

/** By task fingerprint. */
export const FAMILIES: Record<string, Family> = ${JSON.stringify(families)};

/** What it takes to ask a driver for its classes, by the UID of its RegisterApplication. */
export const RELAY_UIDS: Record<string, ClassUids> = ${JSON.stringify(relayUids)};
`;
writeFileSync(TABLE, await format(source, { ...(await resolveConfig(TABLE)), filepath: TABLE }));
