import { copyFileSync, existsSync, readFileSync } from 'node:fs';
import { join } from 'node:path';
import { create as createTar } from 'tar';
import { parseProperties } from '../../../../common/config/properties.js';
import { type Properties, TestCluster } from '../../../support/cluster.js';
import type { TestProcess } from '../../../support/processes.js';
import { sparkHome } from '../../../support/spark.js';
import { until } from '../../../support/until.js';
import { probeJar, serveFiles } from '../probe-jar.js';

export type Facts = Record<string, string>;

/** A manifest-free zip, which a JVM takes as a jar. */
const EMPTY_JAR = Buffer.from(`504b0506${'00'.repeat(18)}`, 'hex');

/** Facts whose value is new in each run, so that only their presence counts. */
const VOLATILE =
  /^\w+ (setting|property) spark\.(app\.(startTime|submitTime)|driver\.port)$|variable (HEARTH_TEST_CLUSTER|PYSPARK_GATEWAY_(PORT|SECRET)|PYTHON_WORKER_FACTORY_SECRET)$/;

/** Spark lists these in the order of a hash table, whose keys hold the driver's random port. */
const UNORDERED = /^executor loader$| spark\.app\.initial\.\w+\.urls$/;

/** A master and a worker, Spark's or Hearth's, on hosts that are set up alike. */
export class Side {
  readonly cluster: TestCluster;
  /** Hearth's. */
  worker: TestProcess | undefined;
  fileServer = '';

  constructor(
    readonly daemons: 'spark' | 'hearth',
    readonly version: string,
    settings: Properties = {},
  ) {
    this.cluster = new TestCluster(settings);
  }

  path(name: string): string {
    return join(this.cluster.folder, name);
  }

  async start(): Promise<void> {
    const { cluster } = this;
    this.writeWorkersFiles();
    await this.writeApplicationsFiles();
    this.fileServer = await serveFiles(this.path('app'), cluster.host());
    const env = this.workersVariables();
    if (this.daemons === 'hearth') {
      await cluster.startMaster({ env });
      return this.startHearthsWorker();
    }
    const daemon = (name: string, ...words: string[]) =>
      cluster.spawn(
        [join(env.SPARK_HOME, 'bin/spark-class'), `org.apache.spark.deploy.${name}`, ...words],
        env,
      );
    const host = ['--host', cluster.host()];
    const sizes = ['--cores', '6', '--memory', '6g', '--work-dir', this.path('work-1')];
    await daemon('master.Master', ...host).printed(/elected leader/);
    await daemon('worker.Worker', ...host, ...sizes, cluster.url).printed(
      /Successfully registered/,
    );
  }

  async startHearthsWorker(): Promise<void> {
    const env = this.workersVariables();
    this.worker = await this.cluster.startWorker({ cores: 6, memory: '6g', env });
  }

  /** What the probe wrote to that file, without what is new in each run. */
  report(name: string): Facts {
    if (!existsSync(this.path(name))) return {};
    const facts = Object.entries(parseProperties(readFileSync(this.path(name), 'utf8')));
    return Object.fromEntries(
      facts.map(([fact, value]) => {
        const plain = VOLATILE.test(fact) ? '*' : this.plain(value);
        const sorted = () =>
          plain
            .split(/, ?|[[\]]/)
            .sort()
            .join(',');
        return [this.plain(fact), UNORDERED.test(fact) ? sorted() : plain];
      }),
    );
  }

  async applicationState(name: string): Promise<string> {
    const ended = await until(`the application ${name} ends`, async () => {
      const reply = await fetch(`http://${this.cluster.host()}:8080/json/`);
      const { completedapps } = (await reply.json()) as { completedapps: Facts[] };
      return completedapps.find((each) => each.name === name);
    });
    return ended.state;
  }

  private plain(text: string): string {
    const home = sparkHome(this.version);
    return (
      text
        .replaceAll(this.cluster.folder, '~')
        .replaceAll(this.cluster.host(), 'HOST')
        // The JVM expands jars/*, in the same order on both sides.
        .replace(new RegExp(`(${home}/jars/[^:]+:)(?:${home}/jars/[^:]+:?){9,}`), '$1…:')
        .replaceAll(home, 'SPARK_HOME')
        .replace(/\b(app|driver)-\d{14}-\d{4}/g, '$1-ID')
        .replace(/[0-9a-f]{8}(-[0-9a-f]{4}){3}-[0-9a-f]{12}/g, 'UUID')
        .replace(/HOST:\d{5}\b/g, 'HOST:PORT')
    );
  }

  private workersVariables() {
    return {
      SPARK_HOME: sparkHome(this.version),
      SPARK_LOCAL_DIRS: this.cluster.directory('local-1'),
      SPARK_DAEMON_JAVA_OPTS: '-XX:TieredStopAtLevel=1 -Dprobe.daemon=worker',
      SPARK_DIST_CLASSPATH: this.cluster.write('site/dist.jar', EMPTY_JAR),
      HADOOP_CONF_DIR: this.cluster.directory('site/hadoop'),
      LD_LIBRARY_PATH: '/worker/lib',
      PYTHONPATH: '/worker/python',
      // SparkSubmit reads these, and a driver does not.
      SPARK_EXECUTOR_CORES: '1',
      SPARK_DRIVER_MEMORY: '700m',
      SPARK_PROBE_WORKER: 'worker',
      SPARK_PROBE_BOTH: 'worker',
      PROBE_WORKER: 'worker',
      PROBE_BOTH: 'worker',
    };
  }

  private writeWorkersFiles(): void {
    const { cluster } = this;
    const defaults = {
      'spark.master': cluster.url,
      'spark.master.rest.enabled': true,
      'spark.probe.worker': 'worker',
      'spark.probe.both': 'worker',
      'spark.probe.flag': 'worker',
      'spark.executorEnv.PROBE_DEFAULT': 'worker',
      'spark.hadoop.fs.viewfs.mounttable.site.link./jobs': `file://${this.path('app')}`,
      // With an archive, what an executor sees would depend on when it starts.
      'spark.hearth.worker.classDataSharing.delay': '1h',
      ...cluster.settings,
    };
    const lines = Object.entries(defaults).map(([key, value]) => `${key} ${value}\n`);
    cluster.write('conf/spark-defaults.conf', lines.join(''));
    const options =
      '-XX:TieredStopAtLevel=1 -XX:+UseSerialGC\n-Dprobe.site=worker -Dprobe.both=worker\n';
    cluster.write('conf/java-opts', options);
  }

  private async writeApplicationsFiles(): Promise<void> {
    const { cluster } = this;
    cluster.write('client-conf/spark-defaults.conf', 'spark.probe.client client\n');
    cluster.write('client-conf/java-opts', '-XX:TieredStopAtLevel=1 -XX:+UseSerialGC\n');
    cluster.write('app/probe.jar', await probeJar());
    cluster.write('app/doomed.jar', await probeJar());
    for (const name of ['first', 'library']) cluster.write(`app/${name}.jar`, EMPTY_JAR);
    cluster.write('app/classes/note.txt', 'note');
    cluster.write('app/module.py', '');
    cluster.write('app/own.conf', 'spark.probe.both file\nspark.probe.flag file\n');
    copyFileSync(join(import.meta.dirname, 'probe.py'), this.path('app/probe.py'));
    await createTar({ file: this.path('app/data.tgz'), gzip: true, cwd: this.path('app') }, [
      'classes',
    ]);
  }
}
