"""job.py hog|neighbour: tasks that run out of memory, or one that waits for the test."""
import os
import sys
import time

from pyspark import SparkContext


def wait_for(path):
    while not os.path.exists(path):
        time.sleep(0.1)


def hog(_):
    wait_for("/tmp/neighbour.began")
    held = []
    while True:
        held.append(b"x" * 2**23)


def hungry(_):
    return len(b"x" * 600 * 2**20) >> 20


def neighbour(_):
    open("/tmp/neighbour.began", "w").close()
    wait_for("/tmp/neighbour.gate")
    return os.getuid()


context = SparkContext(appName=sys.argv[1])
one = context.parallelize([0], 1)
print("id:", context.applicationId, flush=True)
if sys.argv[1] == "neighbour":
    print("ran as:", one.map(neighbour).collect())
else:
    try:
        one.map(hog).collect()
    except Exception:
        print("the hog failed", flush=True)
    wait_for("/tmp/hog.replaced")
    print("then held:", one.map(hungry).collect(), flush=True)
    try:
        # One array of a billion numbers, in the executor's JVM.
        context._jsc.sc().range(0, 10**9, 1, 1).toJavaRDD().glom().count()
    except Exception:
        wait_for("/tmp/hog.done")
context.stop()
