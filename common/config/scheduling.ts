import type { LabelRules, Scheduling } from '../../proto/gen/hearth/v1/scheduling.js';
import { twinKeys } from './catalogue.js';
import { usesOffHeap } from './requested-resources.js';
import type { Settings } from './settings.js';

/** The queue, priority, labels and gang that these settings ask for. */
export function schedulingOf(settings: Settings): Scheduling {
  return {
    queue: settings.get('spark.hearth.queue') ?? '',
    priority: settings.get('spark.hearth.priority'),
    executorLabels: labelRulesOf(settings, 'executor'),
    driverLabels: labelRulesOf(settings, 'driver'),
    minExecutors: settings.get('spark.hearth.minExecutors'),
  };
}

export function labelRulesOf(settings: Settings, role: 'executor' | 'driver'): LabelRules {
  return {
    require: settings.get(`spark.hearth.${role}.require`) ?? [],
    avoid: settings.get(`spark.hearth.${role}.avoid`) ?? [],
    prefer: settings.get(`spark.hearth.${role}.prefer`) ?? [],
  };
}

/** The properties that make a stock Spark driver pass these settings on to the master. */
export function twinProperties(settings: Settings): Record<string, string> {
  return Object.fromEntries(
    [...twinKeys].flatMap(([key, twinKey]) => {
      const entry = settings.entry(key);
      if (key === 'spark.memory.offHeap.size' && !usesOffHeap(settings)) return [];
      return entry ? [[twinKey, entry.value]] : [];
    }),
  );
}
