"""Runs a join that shuffles both sides twice, and prints the time that each run was done."""
import sys
import time

from pyspark.sql import SparkSession

rows = int(sys.argv[1])
spark = SparkSession.builder.getOrCreate()
QUERY = f"""
    SELECT count(*), max(length(a.text))
    FROM (SELECT id, concat(hex(xxhash64(id)), hex(xxhash64(id, 1)), hex(xxhash64(id, 2))) AS text
          FROM range(0, {rows}, 1, 16)) a
    JOIN range(0, {2 * rows}, 2, 16) b ON a.id = b.id"""


def run_join():
    matches = spark.sql(QUERY).first()[0]
    assert matches == (rows + 1) // 2, matches
    return round(time.time() * 1000)


print("done", run_join(), run_join())
spark.stop()
