import { randomUUID } from 'node:crypto';
import { existsSync, readFileSync } from 'node:fs';
import { join } from 'node:path';
import { expect } from 'vitest';
import { parseProperties } from '../../../../common/config/properties.js';
import type { Properties } from '../../../support/cluster.js';
import type { TestProcess } from '../../../support/processes.js';
import { SparkDriver } from '../../../support/spark-driver.js';
import type { Facts, Side } from './side.js';

export const SPARES = {
  'spark.hearth.worker.spareExecutors.enabled': true,
  // Or the cold executor would list its classes for an archive.
  'spark.hearth.worker.classDataSharing.enabled': false,
};

/** What differs between any two runs, or shows only how much has run. */
const UNSTEADY = new RegExp(
  [
    /setting spark\.app\.(startTime|submitTime)$/,
    /variable (HEARTH_CHILD|PYTHON_WORKER_FACTORY_SECRET)$/,
    // Caches and registries that grow as classes are used, or shrink with a collection.
    /^static \S+ (REGISTRY|CACHE_CLASSES|CONSTRUCTOR_CACHE|knownConfigs|classInfos|storageLevelCache)$/,
  ]
    .map(({ source }) => source)
    .join('|'),
);

const PYTHON_PROBE = `
def in_python(_):
  import os, getpass
  facts = {f'python variable {name}': value for name, value in os.environ.items()}
  return {**facts, 'python folder': os.getcwd(), 'python user': getpass.getuser()}
`;

/** A driver sends its -Dspark options in the order of a hash table, which differs between its contexts. */
function withSettingsSorted(text: string): string {
  const setting = /-Dspark\.[^\s,"]+/g;
  const sorted = text.match(setting)?.sort() ?? [];
  return text.replace(setting, () => sorted.shift()!);
}

/** Two applications in turn from one driver's JVM: the first starts cold, and the second from a spare. */
export class SpareComparison {
  readonly driver: SparkDriver;

  constructor(
    private readonly side: Side,
    settings: Properties = {},
  ) {
    this.driver = new SparkDriver(side.cluster, {
      version: side.version,
      env: { SPARK_CONF_DIR: side.path('client-conf') },
      settings: {
        'spark.cores.max': 1,
        'spark.task.maxFailures': 1,
        'spark.standalone.executorRemoveDelayOnDisconnection': '120s',
        // No heartbeat falls due, so what the probe sees does not depend on when it looks.
        'spark.executor.heartbeatInterval': '1h',
        'spark.network.timeout': '2h',
        'spark.network.io.preferDirectBufs': false,
        'spark.executor.processTreeMetrics.enabled': true,
        'spark.jars': side.path('app/probe.jar'),
        'spark.files': side.path('app/classes/note.txt'),
        'spark.driver.extraClassPath': side.path('app/probe.jar'),
        'spark.executor.extraClassPath': `${side.path('app/first.jar')}:${side.path('app/classes')}`,
        'spark.executor.extraLibraryPath': '/executor/lib',
        'spark.executor.extraJavaOptions': '-Xss2m -Dprobe.extra="a b" -Duser.timezone=Asia/Tokyo',
        'spark.executorEnv.PROBE_APPLICATION': 'two words $HOME',
        'spark.executorEnv.probe.dotted': 'yes',
        ...settings,
      },
    });
  }

  /** Fails for any difference. Returns the pid of the executor that was a spare, which still runs. */
  async run(worker: TestProcess): Promise<number> {
    const cold = await this.observe();
    await worker.printed(/starts cold, as no launch like it/);
    await this.driver.eval('sc.stop()');
    const [said] = await worker.printed(/.*(a spare is ready|a spare failed).*/);
    expect(said).toContain('is ready');
    const sparePid = Number(/sparePid\W+(\d+)/.exec(said)![1]);
    await this.driver.eval('None', 'import pyspark\nsc = pyspark.SparkContext()');
    const spare = await this.observe();
    expect(await this.executorPid(), worker.output).toBe(sparePid);

    expect(cold['folder of java.nio']).toBe(this.side.path('work-1/APP/0/x'));
    expect(cold['python variable PROBE_APPLICATION']).toBe('two words $HOME');
    expect(cold['static org.apache.spark.util.Utils$ localRootDirs']).toBe('array of 1');
    expect(cold['stderr: INFO Executor: Starting executor ID N on host N.N.N.N']).toBe('present');
    const differences = Object.keys({ ...cold, ...spare })
      .filter((fact) => cold[fact] !== spare[fact] && !UNSTEADY.test(fact))
      // A spare has initialised a few classes that a cold executor has not needed yet.
      .filter((fact) => !fact.startsWith('static ') || (fact in cold && fact in spare))
      .map((fact) => `${fact}: ${cold[fact]} when cold, but ${spare[fact]}`);
    expect(differences).toEqual([]);
    expect(JSON.stringify(spare)).not.toMatch(/hearth-(rehearsal|spares)/);
    return sparePid;
  }

  executorPid(): Promise<number> {
    return this.driver.eval('sc._jvm.ProcessProbe.executorPid(sc._jsc)');
  }

  /** Only this application's own id and port are masked, so that an earlier one's would show. */
  private async observe(): Promise<Facts> {
    const report = this.side.path(`report-${randomUUID()}`);
    const [id, port, process, python] = await this.driver.eval<[string, string, Facts, Facts]>(
      `[sc.applicationId, sc.getConf().get('spark.driver.port'), process, python]`,
      `${PYTHON_PROBE}
process = dict(sc._jvm.ProcessProbe.observeExecutor(sc._jsc))
sc._jvm.Probe.report(sc._jsc, {}, ${JSON.stringify(report)})
python = sc.range(1, numSlices=1).map(in_python).first()`,
    );
    const general = Object.entries(parseProperties(readFileSync(report, 'utf8')));
    const plain = (text: string): string =>
      withSettingsSorted(text)
        .replaceAll(id, 'APP')
        .replace(new RegExp(`(?<=[:=]|^)${port}\\b`, 'g'), 'PORT')
        .replace(/[0-9a-f]{8}(-[0-9a-f]{4}){3}-[0-9a-f]{12}/g, 'UUID');
    const facts = [
      ...general.filter(([fact]) => fact.startsWith('executor ')),
      ...Object.entries({ ...process, ...python }),
      ...['stdout', 'stderr', 'own.log'].flatMap((name) => this.startOfLog(id, name, plain)),
    ];
    return Object.fromEntries(facts.map(([fact, value]) => [plain(fact), plain(value)]));
  }

  /** Its lines up to the first task, without their numbers. */
  private startOfLog(id: string, name: string, plain: (text: string) => string): string[][] {
    const path = join(this.side.path('work-1'), id, '0', name);
    const [start] = existsSync(path)
      ? readFileSync(path, 'utf8').split(/.*Got assigned task/)
      : [''];
    const lines = plain(start).split('\n');
    const bare = (line: string): string =>
      line
        .replace(/^[\d/]+ [\d:]+ /, '')
        .replace(/@[0-9a-f]{5,8}\b/g, '@')
        .replace(/(?<=\/)-(?=\d)/g, '')
        .replace(/\d+/g, 'N');
    return lines.map((line) => [`${name}: ${bare(line)}`, 'present']);
  }
}
