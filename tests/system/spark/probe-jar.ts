import { execFile } from 'node:child_process';
import { readFile } from 'node:fs/promises';
import { createServer } from 'node:http';
import { basename, join } from 'node:path';
import { promisify } from 'node:util';
import { listenForTest } from '../../support/listen.js';
import { scratchFolder } from '../../support/scratch.js';
import { SPARK_3, sparkHome } from '../../support/spark.js';

const run = promisify(execFile);
let compiled: Promise<Buffer> | undefined;

/** The content of a jar with the probes, which run on both releases of Spark. */
export function probeJar(): Promise<Buffer> {
  return (compiled ??= compile());
}

async function compile(): Promise<Buffer> {
  const [classes, jar] = [scratchFolder(), join(scratchFolder(), 'probe.jar')];
  const sources = ['Probe.java', 'differential/ProcessProbe.java'].map((name) =>
    join(import.meta.dirname, name),
  );
  const options = [
    '-J-XX:TieredStopAtLevel=1',
    '-proc:none',
    '-cp',
    `${sparkHome(SPARK_3)}/jars/*`,
  ];
  await run('javac', [...options, '-d', classes, ...sources]);
  await run('jar', ['cfe', jar, 'Probe', '-C', classes, '.']);
  return readFile(jar);
}

/** Serves a folder's files on port 8000 of that host, and returns the URL. */
export async function serveFiles(folder: string, host: string): Promise<string> {
  const server = createServer((request, response) => {
    readFile(join(folder, basename(request.url!))).then(
      (content) => response.end(content),
      () => response.writeHead(404).end(),
    );
  });
  await listenForTest(server, host, 8000);
  return `http://${host}:8000`;
}
