import { describe, expect, it } from 'vitest';
import { Settings } from '../../../common/config/settings.js';
import { ApplicationDescription } from '../../../proto/gen/hearth/v1/application.js';
import { describeApplication } from './description.js';

type Properties = Parameters<typeof Settings.of>[0];

const DYNAMIC = { 'spark.dynamicAllocation.enabled': true };
const describeWith = (properties: Properties) =>
  describeApplication(Settings.of(properties), 'h:1');

describe('what the master is told', () => {
  it("has Spark's defaults for dynamic allocation", () => {
    expect(describeWith(DYNAMIC).allocation).toEqual({
      minExecutors: 0,
      initialExecutors: 0,
      allocationRatio: 1,
      taskSlotsPerExecutor: 1,
      backlogTimeoutMs: 1000,
      sustainedBacklogTimeoutMs: 1000,
      idleTimeoutMs: 60_000,
      shuffleTracking: true,
    });
  });

  it('has each allocation setting, and survives a timeout that means never', () => {
    const description = describeWith({
      ...DYNAMIC,
      'spark.shuffle.service.enabled': true,
      'spark.executor.cores': 8,
      'spark.task.cpus': 2,
      'spark.executor.resource.gpu.amount': 1,
      'spark.task.resource.gpu.amount': 0.3,
      'spark.executor.instances': 4,
      'spark.dynamicAllocation.minExecutors': 1,
      'spark.dynamicAllocation.maxExecutors': 9,
      'spark.dynamicAllocation.executorAllocationRatio': 0.5,
      'spark.dynamicAllocation.schedulerBacklogTimeout': 2,
      'spark.dynamicAllocation.sustainedSchedulerBacklogTimeout': 3,
      'spark.dynamicAllocation.executorIdleTimeout': 4,
      'spark.dynamicAllocation.cachedExecutorIdleTimeout': 5,
      'spark.dynamicAllocation.shuffleTracking.timeout': '9223372036854775807ms',
    });
    const sent = ApplicationDescription.decode(ApplicationDescription.encode(description).finish());
    expect(sent).toMatchObject({ needsShuffleService: true, initialExecutors: undefined });
    expect(sent.allocation).toEqual({
      minExecutors: 1,
      maxExecutors: 9,
      initialExecutors: 4,
      allocationRatio: 0.5,
      taskSlotsPerExecutor: 3,
      backlogTimeoutMs: 2000,
      sustainedBacklogTimeoutMs: 3000,
      idleTimeoutMs: 4000,
      cachedIdleTimeoutMs: 5000,
      shuffleTracking: false,
    });
  });

  it.each([
    'spark.dynamicAllocation.schedulerBacklogTimeout',
    'spark.dynamicAllocation.sustainedSchedulerBacklogTimeout',
    'spark.dynamicAllocation.executorIdleTimeout',
    'spark.excludeOnFailure.timeout',
  ])("can be read where %s is the JVM's largest number", (key) => {
    const description = describeWith({
      ...DYNAMIC,
      'spark.excludeOnFailure.enabled': true,
      [key]: '9223372036854775807',
    });
    const sent = ApplicationDescription.decode(ApplicationDescription.encode(description).finish());
    expect(sent).toEqual(description);
  });

  it('reads exclusion under its former names', () => {
    const { exclusion } = describeWith({
      'spark.blacklist.enabled': true,
      'spark.blacklist.timeout': '5min',
      'spark.blacklist.application.maxFailedTasksPerExecutor': 3,
      'spark.blacklist.application.maxFailedExecutorsPerNode': 4,
      'spark.blacklist.killBlacklistedExecutors': true,
      'spark.blacklist.application.fetchFailure.enabled': true,
    });
    expect(exclusion).toEqual({
      timeoutMs: 300_000,
      maxFailedTasksPerExecutor: 3,
      maxFailedExecutorsPerNode: 4,
      killExcludedExecutors: true,
      excludeOnFetchFailure: true,
    });
  });

  it("holds no secret of the cluster or the job, and gives executors nothing of the driver's host", () => {
    const description = describeWith({
      'spark.authenticate.secret': 'hunter2',
      'spark.hearth.token': 'hunter2',
      'spark.ssl.keyStorePassword': 'hunter2',
      'spark.hearth.zookeeper.secret': 'hunter2',
      'spark.hearth.localIp': '127.0.0.9',
      'spark.local.dir': '/scratch',
      'spark.task.cpus': 2,
      'spark.shop.password': 'hunter2',
      'spark.shop.url': 'postgres://ada:hunter2@shop',
      'spark.executorEnv.AWS_SECRET_ACCESS_KEY': 'hunter2',
      'spark.executorEnv.SHOP': 'postgres://ada:hunter2@shop',
      'spark.executorEnv.LD_LIBRARY_PATH': '/opt/tokenizers',
    });
    expect(description.launch!.environment).toEqual({
      LD_LIBRARY_PATH: '/opt/tokenizers',
      TZ: expect.any(String),
      LC_MESSAGES: expect.any(String),
    });
    expect(JSON.stringify(description)).not.toContain('hunter2');
    expect(description.launch!.kind!.value).toEqual({
      driverAddress: 'h:1',
      properties: { 'spark.task.cpus': '2' },
    });
  });
});
