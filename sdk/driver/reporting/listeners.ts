import { join } from 'node:path';
import type { Settings } from '../../../common/config/settings.js';
import { messageOf, UserError } from '../../../common/errors.js';
import type { HearthEvent, Listener } from '../../../common/event-log/events.js';
import { EventLogWriter } from '../../../common/event-log/writer.js';
import { loadOnDriver } from '../../plan/load-job.js';
import { bundleJob, JOB_FILE } from '../bundling/bundle-job.js';
import { ListenerQueue } from './listener-queue.js';
import { within } from '../ending/within.js';

const CLASS_NAME = /^[\w$]+(\.[\w$]+)+$/;
const DRAIN_TIMEOUT_MS = 30_000;

/** Those who are told of the application's events: spark.extraListeners and the event log. */
export class Listeners {
  private constructor(
    private readonly queues: ListenerQueue[],
    private readonly eventLog: { writer: EventLogWriter; queue: ListenerQueue } | undefined,
    private readonly warn: (message: string) => void,
  ) {}

  static async load(
    settings: Settings,
    scratchFolder: string,
    warn: (message: string) => void,
  ): Promise<Listeners> {
    const queues: ListenerQueue[] = [];
    for (const file of settings.get('spark.extraListeners') ?? []) {
      // The same spark-defaults.conf serves Spark applications.
      if (CLASS_NAME.test(file) && !JOB_FILE.test(file)) {
        warn(`spark.extraListeners: ${file} is a JVM class, and hears only Spark applications.`);
        continue;
      }
      const listener = await importListener(
        file,
        join(scratchFolder, `listener-${queues.length}.mjs`),
      );
      const capacity = settings.get('spark.scheduler.listenerbus.eventqueue.shared.capacity');
      queues.push(new ListenerQueue(`The listener ${file}`, listener, capacity, warn));
    }
    if (!settings.get('spark.eventLog.enabled')) return new Listeners(queues, undefined, warn);
    const writer = await EventLogWriter.prepare(settings);
    const capacity = settings.get('spark.scheduler.listenerbus.eventqueue.eventLog.capacity');
    const queue = new ListenerQueue(
      'The event log',
      (event) => writer.write(event),
      capacity,
      warn,
    );
    return new Listeners([...queues, queue], { writer, queue }, warn);
  }

  /** Throws if the application may not write its event log. */
  begin(applicationId: string): void {
    this.eventLog?.writer.open(applicationId);
  }

  publish(event: HearthEvent): void {
    for (const queue of this.queues) queue.push(event);
  }

  /** For a driver that is exiting, whose event loop will not turn again. */
  finishEventLogNow(): void {
    try {
      this.eventLog?.writer.finishNow(this.eventLog.queue.takeWaiting());
    } catch (error) {
      this.warn(`The event log could not be finished: ${messageOf(error)}`);
    }
  }

  async drained(): Promise<void> {
    const waits = this.queues.map(async (queue) => {
      if (!(await within(DRAIN_TIMEOUT_MS, queue.drained())))
        this.warn(
          `${queue.name} had not taken its last events after ${DRAIN_TIMEOUT_MS / 1000} s.`,
        );
    });
    await Promise.all(waits);
  }
}

async function importListener(file: string, bundlePath: string): Promise<Listener> {
  const exported = await loadOnDriver((await bundleJob(file)).code, bundlePath);
  if (typeof exported.default === 'function') return exported.default as Listener;
  throw new UserError(
    `${file} (spark.extraListeners) exports no listener. Write: export default function (event: HearthEvent) { ... }`,
  );
}
