import { JOB_FILE } from '../../sdk/driver/bundling/bundle-job.js';

const SPARK_FILE = /\.(py|r|jar)([?#].*)?$|^(spark-internal|pyspark-shell|sparkr-shell)$/i;

export function programKind(
  file: string,
  mainClass: string | undefined,
): 'job' | 'spark' | 'command' {
  if (JOB_FILE.test(file)) return 'job';
  return mainClass || SPARK_FILE.test(file) ? 'spark' : 'command';
}
