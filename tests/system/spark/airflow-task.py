"""Runs one SparkSubmitOperator for each JSON argument, without a scheduler, and prints how it ended."""
import json
import sys

from airflow.providers.apache.spark.operators.spark_submit import SparkSubmitOperator

for number, argument in enumerate(sys.argv[1:]):
    options = json.loads(argument)
    operator = SparkSubmitOperator(task_id=f"task{number}", durable=False, **options)
    try:
        operator.execute({})
        print("OUTCOME success", flush=True)
    except RuntimeError as error:
        print("OUTCOME", error, flush=True)
