"""Runs a task, idles down to no executors, and prints the seconds that one more task then takes.

It begins that task once the file `go` is there, as a notebook's user would after a pause.
"""
import os
import time

from pyspark import SparkConf, SparkContext

settings = {
    "enabled": "true",
    "shuffleTracking.enabled": "true",
    "executorIdleTimeout": "1s",
    "maxExecutors": "1",
}
pairs = [(f"spark.dynamicAllocation.{key}", value) for key, value in settings.items()]
sc = SparkContext(conf=SparkConf().setAll(pairs))


def run_task():
    assert sc._jsc.parallelize([0], 1).count() == 1


run_task()
while not sc._jsc.sc().getExecutorIds().isEmpty():
    time.sleep(0.1)
print("idle", flush=True)
while not os.path.exists("go"):
    time.sleep(0.1)
start = time.monotonic()
run_task()
print("done", time.monotonic() - start)
sc.stop()
