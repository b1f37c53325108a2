// Spark's metric paths, names and formats, for dashboards that already exist.
import { join } from 'node:path';
import { isPresent } from '../is-present.js';
import { configurationDirectory } from '../config/paths.js';
import { parseProperties } from '../config/properties.js';
import type { Settings } from '../config/settings.js';
import { readTextFile } from '../config/text-file.js';
import { jsonReply, type Reply, type Route, textReply } from '../http/route.js';
import type { Logger } from '../log.js';

export type Gauges = Record<string, number | string>;

export interface MetricsInstance {
  name: 'master' | 'applications' | 'worker' | 'shuffleService';
  gauges: () => Gauges;
  counters?: () => Record<string, number>;
}

const SERVLETS = {
  MetricsServlet: { sink: 'servlet', format: 'json', reply: dropwizardReply },
  PrometheusServlet: { sink: 'prometheusServlet', format: 'prometheus', reply: prometheusReply },
};

/** Each instance is served at Spark's usual paths, and at those that the metrics file gives. */
export function sparkMetricRoutes(
  instances: MetricsInstance[],
  settings: Settings,
  log: Logger,
): Route[] {
  const configuration = metricsConfiguration(settings, log);
  return instances.flatMap((instance) => {
    const { name } = instance;
    warnOfOtherSinks(configuration, name, log);
    return Object.values(SERVLETS).flatMap(({ sink, format, reply }) => {
      const usual = name === 'worker' ? `/metrics/${format}` : `/metrics/${name}/${format}`;
      const configured =
        configuration.get(`${name}.sink.${sink}.path`) ?? configuration.get(`*.sink.${sink}.path`);
      return [...new Set([usual, configured ?? usual])].map((path): Route => ({
        method: 'GET',
        path,
        access: 'view',
        handle: () => reply(instance),
      }));
    });
  });
}

function metricsConfiguration(settings: Settings, log: Logger): Map<string, string> {
  const file =
    settings.get('spark.metrics.conf') ?? join(configurationDirectory(), 'metrics.properties');
  const exists = isPresent(file);
  if (!exists && settings.isSet('spark.metrics.conf'))
    log.warn(`${file} (spark.metrics.conf) does not exist, so only the usual paths are served.`);
  const lines = exists ? Object.entries(parseProperties(readTextFile(file), file)) : [];
  return new Map([
    ...lines.map(([key, value]) => [key, value.trim()] as const),
    ...settings.getAll('spark.metrics.conf.*'),
  ]);
}

function warnOfOtherSinks(configuration: Map<string, string>, instance: string, log: Logger): void {
  for (const [key, className] of configuration) {
    const owner = /^([^.]+)\.sink\.[^.]+\.class$/.exec(key)?.[1];
    if (
      (owner !== '*' && owner !== instance) ||
      Object.hasOwn(SERVLETS, className.split('.').at(-1)!)
    )
      continue;
    log.warn(
      `The ${instance} metrics are not sent to ${className}, a Java sink. Scrape /metrics instead.`,
    );
  }
}

function dropwizardReply({ gauges, counters }: MetricsInstance): Reply {
  const under = (field: string, values: Gauges = {}): object =>
    Object.fromEntries(Object.entries(values).map(([name, value]) => [name, { [field]: value }]));
  return jsonReply({
    version: '4.0.0',
    gauges: under('value', gauges()),
    counters: under('count', counters?.()),
    histograms: {},
    meters: {},
    timers: {},
  });
}

function prometheusReply({ gauges, counters }: MetricsInstance): Reply {
  const lines = (type: string, suffixes: string[], values: Gauges = {}): string[] =>
    Object.entries(values)
      .filter(([, value]) => typeof value === 'number')
      .flatMap(([name, value]) =>
        suffixes.map(
          (suffix) =>
            `metrics_${name.replace(/[^a-zA-Z0-9]/g, '_')}_${suffix}{type="${type}"} ${value}\n`,
        ),
      );
  return textReply(
    [
      ...lines('gauges', ['Number', 'Value'], gauges()),
      ...lines('counters', ['Count'], counters?.()),
    ].join(''),
  );
}
