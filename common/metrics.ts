import { createRequire } from 'node:module';
import type * as PromClient from 'prom-client';
import { droppedLogLines } from './log-sink.js';

export interface Sample {
  labels?: Record<string, string>;
  value: number;
}

export interface Metric {
  /** Without the `hearth_` prefix. A counter's name ends in `_total`. */
  name: string;
  help: string;
  type: 'gauge' | 'counter';
  samples: Sample[];
}

/** Read at each scrape, so that a daemon's hot paths keep plain numbers. */
export type MetricSource = () => Metric[];

export function gauge(name: string, help: string, value: number | Sample[]): Metric {
  return { name, help, type: 'gauge', samples: Array.isArray(value) ? value : [{ value }] };
}

export function counter(name: string, help: string, value: number | Sample[]): Metric {
  return { ...gauge(name, help, value), type: 'counter' };
}

/** Prometheus text for these metrics and the process's own. */
export async function renderMetrics(metrics: Metric[]): Promise<string> {
  // Not an import, as Node would remember one that failed.
  const { Counter, Gauge, Registry } = createRequire(import.meta.url)(
    'prom-client',
  ) as typeof PromClient;
  const registry = new Registry();
  for (const { name, help, type, samples } of [...metrics, ...processMetrics()]) {
    // The library would show it as 0, which reads as a measurement.
    if (type === 'gauge' && samples.length === 0) continue;
    const labelNames = Object.keys(samples[0]?.labels ?? {});
    const options = { name: `hearth_${name}`, help, labelNames, registers: [registry] };
    const metric = type === 'gauge' ? new Gauge(options) : new Counter(options);
    for (const { labels = {}, value } of samples) metric.inc(labels, value);
  }
  return registry.metrics();
}

function processMetrics(): Metric[] {
  const { user, system } = process.cpuUsage();
  const { rss, heapUsed } = process.memoryUsage();
  return [
    counter(
      'process_cpu_seconds_total',
      'CPU time that this daemon has used.',
      (user + system) / 1e6,
    ),
    counter('log_lines_dropped_total', 'Log lines that could not be written.', droppedLogLines()),
    gauge('process_resident_memory_bytes', 'Resident memory of this daemon.', rss),
    gauge('process_heap_used_bytes', 'JavaScript heap in use.', heapUsed),
    gauge(
      'process_start_time_seconds',
      'When this daemon started, since the epoch.',
      performance.timeOrigin / 1000,
    ),
  ];
}
