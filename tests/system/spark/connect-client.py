"""Holds one Spark Connect session, and answers each line of SQL on standard input."""
import sys

from pyspark.sql import SparkSession

spark = SparkSession.builder.remote(sys.argv[1]).getOrCreate()
for number, query in enumerate(sys.stdin):
    print(f"ANSWER {number}", *(value for row in spark.sql(query).collect() for value in row), flush=True)
