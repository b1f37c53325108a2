"""Reports what Python sees, along with what the probe sees in its JVMs."""
import os
import sys

from pyspark import SparkContext


def observe(who):
    facts = {f"{who} variable {name}": value for name, value in os.environ.items()}
    facts[f"{who} path"] = ":".join(sys.path)
    return facts


context = SparkContext()
seen = observe("python driver")
seen["python driver arguments"] = "|".join(sys.argv)
seen.update(context.range(1, numSlices=1).map(lambda _: observe("python executor")).first())
context._jvm.Probe.report(context._jsc, seen, sys.argv[1])
context.stop()
