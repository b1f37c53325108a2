/**
 * How long a Spark executor that the cluster ends is left alone, so that its driver hears why
 * first. Before 3.4, a driver blames the tasks the moment the connection drops. A driver that has
 * heard stops the executor itself, so the wait is seldom this long.
 */
export const SPARK_NOTICE_MS = 3000;
