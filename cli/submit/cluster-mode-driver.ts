import { basename, parse } from 'node:path';
import { declarationOf } from '../../common/config/catalogue.js';
import { driverJvmOptions } from '../../common/config/java-options.js';
import { requestedResources } from '../../common/config/requested-resources.js';
import { schedulingOf } from '../../common/config/scheduling.js';
import type { Entry, Settings } from '../../common/config/settings.js';
import { UserError } from '../../common/errors.js';
import { DriverDescription } from '../../proto/gen/hearth/v1/cluster.js';
import type { Launch } from '../../proto/gen/hearth/v1/launch.js';
import { bundleJob } from '../../sdk/driver/bundling/bundle-job.js';
import { currentUser } from '../../sdk/driver/settings/description.js';
import { isUrl, type Shipment, type Unpacker } from './cluster-mode-files.js';
import { programKind } from './program-kind.js';

export interface Program {
  settings: Settings;
  /** A job, a Spark application's file or URL, or a command. */
  file: string;
  args: string[];
  mainClass?: string;
}

const CREDENTIAL =
  /spark\.authenticate\.secret|_SPARK_AUTH_SECRET|spark\.ssl\.\S*password|spark\.hearth\.(token|zookeeper\.secret)|JWSFilter\.param\.secretKey/i;
/** True of this machine or this command only. The worker knows the masters itself. */
const CLIENT_ONLY =
  /^spark\.(master|submit\.deployMode|hearth\.(localIp|localHostname|publicDns))$/;

/** The driver to submit, whose files are added to the shipment. */
export async function describeDriver(
  program: Program,
  shipment: Shipment,
): Promise<DriverDescription> {
  const { settings, file, args, mainClass } = program;
  const kind = await launchKind(program, shipment);
  const isCommand = kind.$case === 'command';
  return DriverDescription.fromPartial({
    name:
      settings.get('spark.app.name') ??
      mainClass ??
      (kind.$case === 'hearthDriver' ? parse(file).name : basename(file)),
    user: currentUser(),
    main: isCommand && args.length > 0 ? `${file} …` : (mainClass ?? basename(file)),
    launch: { kind, environment: kind.$case === 'sparkDriver' ? packedPython(shipment) : {} },
    supervise: settings.get('spark.driver.supervise'),
    maxRestarts: settings.get('spark.hearth.driver.maxRestarts'),
    spark:
      kind.$case === 'sparkDriver'
        ? { version: settings.entry('spark.executorEnv.HEARTH_SPARK_VERSION')?.value }
        : undefined,
    scheduling: schedulingOf(settings),
    resources: requestedResources(settings, 'driver'),
    executor: isCommand ? undefined : requestedResources(settings, 'executor'),
  });
}

async function launchKind(
  program: Program,
  shipment: Shipment,
): Promise<NonNullable<Launch['kind']>> {
  const { settings, file, args, mainClass = '' } = program;
  const kind = programKind(file, mainClass);
  if (kind === 'spark') {
    const applicationFile = shipment.addFile(file);
    const properties = forwarded(settings, {
      ...shipFiles(settings, shipment, 'both'),
      'spark.jars': shipment.addFiles(settings.get('spark.jars') ?? []),
      'spark.submit.pyFiles': shipment.addFiles(settings.get('spark.submit.pyFiles') ?? []),
    });
    properties['spark.submit.deployMode'] = 'cluster';
    const jvm = driverJvmOptions(properties);
    return {
      $case: 'sparkDriver',
      value: { applicationFile, mainClass, arguments: args, properties, jvm },
    };
  }
  for (const key of ['spark.jars', 'spark.submit.pyFiles']) {
    const source = settings.entry(key)?.source;
    if (source?.startsWith('--'))
      throw new UserError(
        `${key} (from ${source}) is for Spark applications, and ${file} is none. Use --files.`,
      );
  }
  if (kind === 'job') {
    const { name, code } = await bundleJob(file, { forAnotherHost: true });
    const bundle = shipment.addContent(`${name}.mjs`, Buffer.from(code));
    const properties = {
      'spark.app.name': name,
      ...forwarded(settings, shipFiles(settings, shipment, 'driver')),
    };
    return { $case: 'hearthDriver', value: { bundle, arguments: args, properties } };
  }
  const executable = shipment.addProgram(file);
  const remote = Object.values(shipFiles(settings, shipment, 'worker'))
    .flat()
    .find((each) => isUrl(each) || each.startsWith('/'));
  if (remote)
    throw new UserError(
      `${remote} is not a file on this machine, and a plain command fetches nothing. Download it first, or let the command do so.`,
    );
  return { $case: 'command', value: { arguments: [executable, ...args] } };
}

/** PySpark's way to use a packed environment is PYSPARK_PYTHON=./FOLDER/bin/python. */
function packedPython(shipment: Shipment): Record<string, string> {
  const python = process.env.PYSPARK_PYTHON ?? '';
  const folder = /^(?:\.\/)?([^/]+)\/./.exec(python)?.[1];
  return folder && shipment.unpacksInto(folder) ? { PYSPARK_PYTHON: python } : {};
}

function shipFiles(
  settings: Settings,
  shipment: Shipment,
  unpackedBy: Unpacker,
): Record<string, string[]> {
  return {
    'spark.files': shipment.addFiles(settings.get('spark.files') ?? []),
    'spark.archives': (settings.get('spark.archives') ?? []).map((each) =>
      shipment.addArchive(each, unpackedBy),
    ),
  };
}

function forwarded(settings: Settings, lists: Record<string, string[]>): Record<string, string> {
  const properties = Object.fromEntries(
    settings
      .entries()
      .filter(isForDriver)
      .map(({ key, value }) => [key, value]),
  );
  for (const [key, value] of Object.entries(properties)) {
    if (CREDENTIAL.test(value))
      throw new UserError(
        `${key} holds a credential, which would be stored on the master. Remove it: the worker gives the driver its own.`,
      );
  }
  for (const [key, list] of Object.entries(lists))
    if (list.length > 0) properties[key] = list.join(',');
  return properties;
}

function isForDriver({ key, source }: Entry): boolean {
  if (CREDENTIAL.test(key) || CLIENT_ONLY.test(key) || source === 'SPARK_LOCAL_DIRS') return false;
  return !key.startsWith('spark.hearth.') || (declarationOf(key)?.owners.includes('sdk') ?? true);
}
