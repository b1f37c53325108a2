"""Times a job of many empty tasks, many jobs of one, and tasks that sleep 20 ms, all in the JVM."""
import sys
import time

from pyspark import SparkContext
from pyspark.sql import SparkSession

tasks, jobs, sleepers = map(int, sys.argv[1:])
context = SparkContext()
context.setLogLevel("WARN")
wide = context._jsc.sc().range(0, tasks, 1, tasks)
single = context._jsc.sc().range(0, 1, 1, 1)
# As an RDD, so that the query is planned once.
sleep = "java_method('java.lang.Thread', 'sleep', 20L)"
sleeping = SparkSession(context).range(sleepers, numPartitions=sleepers).selectExpr(sleep)
sleeping = sleeping._jdf.queryExecution().toRdd()

for turn, _ in enumerate(open("turns")):
    started = time.monotonic()
    assert wide.count() == tasks
    middle = time.monotonic()
    for _ in range(jobs):
        assert single.count() == 1
    ended = time.monotonic()
    assert sleeping.count() == sleepers
    slept = time.monotonic() - ended
    figures = tasks / (middle - started), 1000 * (ended - middle) / jobs, sleepers / slept
    print(f"turn {turn}:", *figures, flush=True)
