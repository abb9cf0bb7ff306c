"""Jobs through Spark's XML reader and through xpaccel: spark_jobs.py ADDRESS FOLDER SHAPE... prints JSON.

The subfolders SHAPE/warm and SHAPE/full hold XML files, and the server has them under those prefixes.
"""

import json
import sys
import time
from dataclasses import dataclass
from pathlib import Path
from typing import Any

from pyspark.sql import SparkSession  # type: ignore[import-not-found, unused-ignore]
from xpaccel.spark import XPathDataSource  # type: ignore[import-not-found, unused-ignore]

WARM_ROUNDS = 2
ROUNDS = 3


@dataclass
class Job:
    tag: str
    columns: dict[str, str]
    """xpaccel's type for each path from a row."""
    schema: str
    """The same fields for Spark's reader."""


JOBS = {
    "auction": Job(
        "person",
        dict.fromkeys(("@id", "name", "emailaddress", "phone", "address/city", "address/country"), "string")
        | {"profile/age": "int", "profile/@income": "float"},
        "_id string, name string, emailaddress string, phone string, address struct<city: string, country: string>, "
        "profile struct<age: long, _income: double>",
    ),
    "records": Job(
        "record",
        dict.fromkeys(("customer", "city", "status", "note"), "string")
        | {"id": "int", "date": "date", "amount": "float"},
        "id long, date date, customer string, city string, status string, amount double, note string",
    ),
}


def through_xml(spark: Any, job: Job, _: str, folder: Path) -> Any:
    rows = spark.read.format("xml").schema(job.schema).options(rowTag=job.tag, mode="FAILFAST").load(str(folder))
    return rows.select([path.replace("@", "_").replace("/", ".") for path in job.columns])


def through_xpaccel(spark: Any, job: Job, address: str, folder: Path) -> Any:
    columns = json.dumps({f"{path}:{kind}": path for path, kind in job.columns.items()})
    options = {"servers": address, "prefix": f"{folder.parent.name}/{folder.name}/", "rows": f"//{job.tag}"}
    return spark.read.format("xpaccel").options(**options, columns=columns, document_column="").load()


def one_round(spark: Any, job: Job, address: str, folder: Path) -> dict[str, Any]:
    """For each reader, the seconds with planning, the number of rows, and a hash of all cells in any row order."""
    results = {}
    for name, load in (("xml", through_xml), ("xpaccel", through_xpaccel)):
        start = time.perf_counter()
        rows, digest = load(spark, job, address, folder).selectExpr("count(*)", "sum(cast(hash(*) as long))").first()
        results[name] = {"seconds": time.perf_counter() - start, "rows": rows, "hash": digest}
    return results


def main(address: str, folder: str, *shapes: str) -> None:
    settings: dict[str, Any] = {"spark.ui.enabled": False, "spark.ui.showConsoleProgress": False}
    settings |= {"spark.driver.memory": "4g", "spark.driver.host": "127.0.0.1", "spark.log.level": "ERROR"}
    with SparkSession.builder.master("local[*]").config(map=settings).getOrCreate() as spark:
        spark.dataSource.register(XPathDataSource)
        rounds = {}
        for shape in shapes:
            for _ in range(WARM_ROUNDS):
                one_round(spark, JOBS[shape], address, Path(folder, shape, "warm"))
            rounds[shape] = [one_round(spark, JOBS[shape], address, Path(folder, shape, "full")) for _ in range(ROUNDS)]
        print(json.dumps({"version": spark.version, "rounds": rounds}))


if __name__ == "__main__":
    main(*sys.argv[1:])
