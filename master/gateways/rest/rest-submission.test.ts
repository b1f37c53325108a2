import { afterEach, describe, expect, it, vi } from 'vitest';
import type { SparkDriver } from '../../../proto/gen/hearth/v1/launch.js';
import { parseCreateRequest } from './create-request.js';
import { describeRestSubmission } from './rest-submission.js';
import { gatewayContext } from './testing/context.js';

function submit(changes = {}, settings = {}) {
  const request = parseCreateRequest(
    JSON.stringify({
      action: 'CreateSubmissionRequest',
      clientSparkVersion: '',
      appResource: 'file:/jobs/report.jar',
      mainClass: 'Report',
      sparkProperties: {},
      ...changes,
    }),
  );
  const driver = describeRestSubmission(request, undefined, 6066, gatewayContext(settings));
  const launch = driver.launch!.kind!.value as SparkDriver;
  return { ...driver, ...launch, environment: driver.launch!.environment };
}

afterEach(() => vi.unstubAllEnvs());

describe('a REST submission', () => {
  it('becomes a driver, whose properties stay off its command line', () => {
    const driver = submit({
      appArgs: ['two words', 7],
      environmentVariables: { TZ: 'UTC', SPARK_LOCAL_IP: '127.0.0.7', SPARK_USER: 'ada' },
      sparkProperties: {
        'spark.master': 'spark://a:6066,b:60660,c:6066',
        'spark.authenticate.secret': 'hunter2',
        'spark.driver.supervise': true,
        'spark.driver.memory': '2147483648',
        'spark.driver.resource.gpu.amount': '2',
        'spark.driver.defaultJavaOptions': '-Da=1',
        'spark.driver.extraJavaOptions': '-Db="2 3"',
        'spark.driver.extraClassPath': '/x:/y',
        'spark.executor.memory': '600',
      },
    });
    expect(driver).toMatchObject({
      user: 'ada',
      supervise: true,
      arguments: ['two words', '7'],
      resources: { cores: 1, memoryMib: 2048, custom: [{ name: 'gpu', amount: 2 }] },
      executor: { memoryMib: 600 },
      jvm: { javaOptions: ['-Da=1', '-Db=2 3'], classPath: ['/x', '/y'] },
      properties: { 'spark.master': 'spark://a:7077,b:60660,c:7077' },
    });
    expect(driver.environment).toEqual({ TZ: 'UTC', SPARK_USER: 'ada' });
    expect(JSON.stringify(driver)).not.toContain('hunter2');
  });

  it('runs a script that is wrapped in SparkSubmit', () => {
    const driver = submit({
      appResource: '',
      mainClass: 'org.apache.spark.deploy.SparkSubmit',
      appArgs: ['--py-files=a.zip', '-c', 'spark.x=y=z', 'https://u:p@host/pi.py?sig=1', '--name'],
    });
    expect(driver).toMatchObject({
      name: 'pi.py',
      main: 'https://host/pi.py',
      applicationFile: 'https://u:p@host/pi.py?sig=1',
      mainClass: '',
      arguments: ['--name'],
      properties: { 'spark.submit.pyFiles': 'a.zip', 'spark.x': 'y=z' },
    });
  });

  const nested = (appArgs: string[], changes = {}) =>
    submit({
      appResource: '',
      mainClass: 'org.apache.spark.deploy.SparkSubmit',
      appArgs,
      ...changes,
    });

  it("takes each of SparkSubmit's flags, which beat --conf and add to the request's JVM options", () => {
    const words =
      '--name flag -c spark.app.name=conf -c other=1 --driver-java-options -Db=2 --driver-class-path /b ' +
      '--driver-library-path=/lib --num-executors 3 --proxy-user ada --supervise -v job.py';
    const driver = nested(words.split(' '), {
      sparkProperties: {
        'spark.driver.extraJavaOptions': '-Da=1',
        'spark.driver.extraClassPath': '/a',
      },
    });
    expect(driver).toMatchObject({
      name: 'flag',
      supervise: true,
      jvm: { javaOptions: ['-Da=1', '-Db=2'], classPath: ['/a', '/b'], libraryPath: ['/lib'] },
      onWorker: { loadDefaults: true, flags: ['--num-executors', '3', '--proxy-user', 'ada'] },
    });
    expect(driver.properties).not.toHaveProperty('other');
  });

  it('says which files the worker reads, and what they may not override', () => {
    const sparkProperties = { 'spark.a': '1', 'spark.app.name': 'job' };
    const words = '--extra-properties-file more --properties-file own -c spark.b=2 job.py';
    expect(nested(words.split(' '), { sparkProperties }).onWorker).toMatchObject({
      loadDefaults: false,
      propertiesFiles: ['own', 'more'],
      fixedKeys: ['spark.b', 'spark.app.name'],
    });
    const script = submit({ appResource: '/job.py', mainClass: '', sparkProperties });
    expect(script.onWorker).toMatchObject({
      loadDefaults: true,
      fixedKeys: ['spark.a', 'spark.app.name'],
    });
    expect(submit().onWorker).toBeUndefined();
  });

  it('has "appResource" fetched for a nested submission', () => {
    const appResource = 'hdfs:///jobs/job.py';
    expect(nested(['job.py'], { appResource }).applicationFile).toBe(appResource);
    expect(nested(['/other.py'], { appResource }).onWorker?.companionFile).toBe(appResource);
  });

  it("leaves out the address and secret of the submitter's launcher", () => {
    const sparkProperties = { 'spark.launcher.port': '4711', 'spark.launcher.secret': 'x' };
    expect(submit({ sparkProperties }).properties).toEqual({});
  });

  it.each([
    ['3.5.10', {}, '3.5.10'],
    ['3.5.1', {}, '3.5'],
    ['4.0.0', {}, ''],
    ['3.5.10', { 'spark.executorEnv.HEARTH_SPARK_VERSION': '4' }, '4'],
  ])(
    'from a %s client with %o asks for Spark "%s"',
    (clientSparkVersion, sparkProperties, version) => {
      expect(submit({ clientSparkVersion, sparkProperties }).spark?.version).toBe(version);
    },
  );

  it.each([
    [{ action: 'KillSubmissionRequest' }, /"action" must be/],
    [{ appResource: null }, /"appResource" is missing/],
    [{ appResource: '' }, /must name a jar/],
    [{ appArgs: 'x' }, /must be a list/],
    [{ appArgs: ['a\0b'] }, /NUL/],
    [{ sparkProperties: [] }, /must be a JSON object/],
    [{ sparkProperties: { a: {} } }, /must be a string/],
    [{ sparkProperties: { 'spark.cores.max': 'all' } }, /spark\.cores\.max/],
    [{ sparkProperties: { 'spark.driver.supervise': 'yes' } }, /true or false/],
    [{ sparkProperties: { 'spark.executor.memory': '1.5g' } }, /spark\.executor\.memory/],
    [{ sparkProperties: { 'spark.network.sasl.serverAlwaysEncrypt': 'TRUE' } }, /crypto\.enabled/],
    [{ mainClass: 'org.apache.spark.deploy.SparkSubmit', appArgs: ['--kill', 'x'] }, /--kill/],
  ])('is refused with %j', (changes, cause) => {
    expect(() => submit(changes)).toThrow(cause);
  });

  it('is not quoted when it is not JSON', () => {
    expect(() => parseCreateRequest('{"password": hunter2}')).toThrow(/^(?!.*hunter2).*not JSON/);
  });

  it('must name an allowed file, however it names it', () => {
    const settings = { 'spark.master.rest.allowedAppResourcePatterns': 'hdfs://.*, file:/jobs/.*' };
    expect(submit({}, settings).applicationFile).toBe('file:/jobs/report.jar');
    for (const changes of [
      { appResource: 'http://host/file:/jobs/x.jar' },
      { appResource: 'file:/jobs/../tmp/x.jar' },
      { appResource: 'file:/jobs/%2E%2e%2Ftmp/x.jar' },
      { mainClass: 'org.apache.spark.deploy.SparkSubmit', appArgs: ['/tmp/x.py'] },
    ])
      expect(() => submit(changes, settings)).toThrow(/allowedAppResourcePatterns/);
  });

  it('runs an allowed script without fetching an "appResource" that is not allowed', () => {
    const settings = { 'spark.master.rest.allowedAppResourcePatterns': 'file:/jobs/.*' };
    const request = {
      mainClass: 'org.apache.spark.deploy.SparkSubmit',
      appArgs: ['file:/jobs/a.py'],
    };
    const companion = (appResource: string) =>
      submit({ ...request, appResource }, settings).onWorker?.companionFile;
    expect(companion('unused')).toBe('');
    expect(companion('file:/jobs/lib.zip')).toBe('file:/jobs/lib.zip');
  });
});

describe('{{NAME}}', () => {
  const expand = (text: string, settings = {}) =>
    submit({ environmentVariables: { X: text } }, settings).environment.X;

  it("is the master's variable, if it is the whole value and is defined", () => {
    vi.stubEnv('STORE_URL', 'http://store');
    expect(submit({ sparkProperties: { a: '{{STORE_URL}}' } }).properties.a).toBe('http://store');
    expect(expand('{{STORE_URL}}')).toBe('http://store');
    expect(expand('{{STORE_URL}}/a')).toBe('{{STORE_URL}}/a');
    expect(expand('{{constructor}}')).toBe('{{constructor}}');
  });

  it.each([
    ['AWS_SECRET_ACCESS_KEY', 'x'],
    ['API_KEY', 'x'],
    ['SPARK_MASTER_OPTS', '-Dspark.ssl.keyPassword=x'],
    ['DATABASE_URL', 'postgres://user:x@host'],
  ])('gives %s only if the operator shares it', (name, value) => {
    vi.stubEnv(name, value);
    expect(() => expand(`{{${name}}}`)).toThrow(/sharedVariables/);
    expect(expand(`{{${name}}}`, { 'spark.hearth.rest.sharedVariables': name })).toBe(value);
  });

  it("never gives the cluster's secret", () => {
    vi.stubEnv('HARMLESS', 'it is open sesame please');
    const settings = {
      'spark.authenticate': true,
      'spark.authenticate.secret': 'open sesame please',
      'spark.hearth.rest.sharedVariables': 'HARMLESS',
    };
    expect(() => expand('{{HARMLESS}}', settings)).toThrow(/secret of the cluster/);
    const key = 'k'.repeat(43);
    vi.stubEnv('HARMLESS', key);
    expect(() =>
      expand('{{HARMLESS}}', { 'spark.org.apache.spark.ui.JWSFilter.param.secretKey': key }),
    ).toThrow(/secret of the cluster/);
  });
});
