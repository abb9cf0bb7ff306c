"""One job through Spark's XML reader and through xpaccel: spark_jobs.py ADDRESS FOLDER prints JSON.

The subfolders `warm` and `full` hold XML files of records, and the server has them under those prefixes.
"""

import json
import sys
import time
from pathlib import Path
from typing import Any

from pyspark.sql import SparkSession  # type: ignore[import-not-found, unused-ignore]
from xpaccel.spark import XPathDataSource  # type: ignore[import-not-found, unused-ignore]

# Every field of a record, with its type in xpaccel and in Spark.
FIELDS = {
    "id": ("int", "long"),
    "date": ("date", "date"),
    **dict.fromkeys(("customer", "city", "status"), ("string", "string")),
    "amount": ("float", "double"),
    "note": ("string", "string"),
}
WARM_ROUNDS = 2
MOST_ROUNDS = 3
# No further round starts after this long.
ROUNDS_SECONDS = 60


def through_xml(spark: Any, _: str, folder: Path) -> Any:
    schema = ", ".join(f"`{name}` {kind}" for name, (_, kind) in FIELDS.items())
    return spark.read.format("xml").schema(schema).options(rowTag="record", mode="FAILFAST").load(str(folder))


def through_xpaccel(spark: Any, address: str, folder: Path) -> Any:
    columns = json.dumps({f"{name}:{kind}": name for name, (kind, _) in FIELDS.items()})
    options = {"servers": address, "prefix": f"{folder.name}/", "rows": "/records/record", "columns": columns}
    return spark.read.format("xpaccel").options(**options, document_column="").load()


def one_round(spark: Any, address: str, folder: Path) -> dict[str, Any]:
    """For each reader, the seconds with planning, the number of rows, and a hash of all cells in any row order."""
    results = {}
    for name, load in (("xml", through_xml), ("xpaccel", through_xpaccel)):
        start = time.perf_counter()
        rows, digest = load(spark, address, folder).selectExpr("count(*)", "sum(cast(hash(*) as long))").first()
        results[name] = {"seconds": time.perf_counter() - start, "rows": rows, "hash": digest}
    return results


def main(address: str, folder: str) -> None:
    settings: dict[str, Any] = {"spark.ui.enabled": False, "spark.ui.showConsoleProgress": False}
    settings |= {"spark.driver.memory": "4g", "spark.driver.host": "127.0.0.1", "spark.log.level": "ERROR"}
    with SparkSession.builder.master("local[*]").config(map=settings).getOrCreate() as spark:
        spark.dataSource.register(XPathDataSource)
        for _ in range(WARM_ROUNDS):
            one_round(spark, address, Path(folder, "warm"))
        rounds: list[dict[str, Any]] = []
        start = time.perf_counter()
        while len(rounds) < MOST_ROUNDS and time.perf_counter() - start < ROUNDS_SECONDS:
            rounds.append(one_round(spark, address, Path(folder, "full")))
        print(json.dumps({"version": spark.version, "rounds": rounds}))


if __name__ == "__main__":
    main(*sys.argv[1:])
