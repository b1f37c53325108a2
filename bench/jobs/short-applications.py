"""Runs applications one after another, each with a small shuffle in the JVM.

It waits until the file `go` exists, so that the start of its own JVM is not timed.
"""
import os
import sys
import time

from pyspark import SparkContext

count = int(sys.argv[1])
SparkContext._ensure_initialized()
print("ready", flush=True)
while not os.path.exists("go"):
    time.sleep(0.01)

for _ in range(count):
    context = SparkContext()
    context.setLogLevel("WARN")
    numbers = context._jsc.parallelize([n % 10 for n in range(100)], 4)
    assert numbers.distinct().count() == 10
    context.stop()
print("done", count)
