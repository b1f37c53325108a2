"""Two applications in turn. The second waits for the test, and then allocates without end."""
import os
import time

from pyspark import SparkContext


def place(_):
    return os.getuid(), os.getcwd(), open("/proc/self/cgroup").read().count("/spare-")


def hog(_):
    held = []
    while True:
        held.append(b"x" * 2**23)


with SparkContext() as context:
    context.range(1, numSlices=1).count()
while not os.path.exists("/tmp/spare.gate"):
    time.sleep(0.1)
with SparkContext() as context:
    one = context.range(1, numSlices=1)
    print("ran as:", *one.map(place).first(), flush=True)
    one.map(hog).collect()
