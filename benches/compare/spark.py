"""A Spark job over stored documents, beside the same job through Spark's own XML reader."""

import json
import os
import shutil
import subprocess
import sys
import time
from concurrent.futures import ThreadPoolExecutor
from dataclasses import asdict
from importlib.util import find_spec
from pathlib import Path
from typing import Any

from .install import BENCHES, SOURCES, environment
from .markdown import Figure, figures, number, table
from .session import Part, Session

CORES = os.cpu_count() or 1
# Spark cannot split an XML file, so every core gets the same number of them.
FILES = 4 * CORES
# The share of the measured size on which both readers are warmed.
WARM_SHARE = 0.04
JOBS = {"auction": "The persons of auction sites", "records": "Every field of flat records"}


def _python(peers: Path) -> Path:
    if all(map(find_spec, ("pyspark", "pyarrow", "grpc"))):
        return Path(sys.executable)
    return environment(peers / "spark-venv", SOURCES / "spark-requirements.txt")


def _generate(session: Session, folder: Path, total_bytes: float) -> list[Path]:
    folder.mkdir(parents=True)
    files = [folder / f"{index:03}.xml" for index in range(FILES)]
    for seed, file in enumerate(files, 1):
        with file.open("wb") as out:
            command = [
                str(session.binaries / "generate"),
                folder.parent.name,
                f"{total_bytes / FILES:.0f}",
                f"--seed={seed}",
            ]
            subprocess.run(command, stdout=out, check=True)
    return files


def _put(session: Session, address: str, files: list[Path]) -> float:
    """The seconds that it takes to store the files, one on each core at a time."""

    def put(file: Path) -> None:
        name = "/".join(file.parts[-3:])
        command = [str(session.xpaccel), "put", str(file), "--name", name, "--server", address]
        subprocess.run(command, check=True, stdout=subprocess.DEVNULL)

    start = time.perf_counter()
    with ThreadPoolExecutor(CORES) as threads:
        list(threads.map(put, files))
    return time.perf_counter() - start


def _jobs(python: Path, address: str, folder: Path) -> Any:
    variables = {
        "PYTHONPATH": str(BENCHES.parent / "client/python/src"),
        "PYSPARK_PYTHON": str(python),
        "SPARK_LOCAL_IP": "127.0.0.1",
    }
    command = [str(python), str(SOURCES / "spark_jobs.py"), address, str(folder), *JOBS]
    return json.loads(subprocess.check_output(command, cwd=folder, env=os.environ | variables).splitlines()[-1])


def beside_xml_reader(session: Session, megabytes: float, peers: Path) -> Part:
    if not shutil.which("java") and "JAVA_HOME" not in os.environ:
        sys.exit("the part `spark` needs Java 17 or later")
    python, folder = _python(peers), session.scratch / "spark"
    folder.mkdir()
    sizes, indexing = {}, {}
    with session.server("--data", folder / "data") as address:
        for shape in JOBS:
            _put(session, address, _generate(session, folder / shape / "warm", megabytes * 1e6 * WARM_SHARE))
            files = _generate(session, folder / shape / "full", megabytes * 1e6)
            sizes[shape], indexing[shape] = sum(file.stat().st_size for file in files), _put(session, address, files)
        jobs = _jobs(python, address, folder)
    shutil.rmtree(folder)

    ratios, rows = [], []
    for shape, what in JOBS.items():
        rounds = jobs["rounds"][shape]
        answers = {(job["rows"], job["hash"]) for one in rounds for job in one.values()}
        count = rounds[0]["xml"]["rows"]
        if len(answers) > 1 or not count:
            session.faults.append(f"the Spark jobs on {shape} have no rows, or differ: {sorted(answers)}")
        peer, ours = (min(one[reader]["seconds"] for one in rounds) for reader in ("xml", "xpaccel"))
        ratios.append(Figure(f"{what}, times faster than Spark's XML reader", peer / ours, 5))
        rows.append([what, f"{count:,}", *map(number, (sizes[shape] / 1e6, peer, ours, indexing[shape]))])
    head = [f"Spark {jobs['version']}", "Rows", "XML, MB", "Spark's XML reader, s", "xpaccel, s", "Storing once, s"]
    data = {"figures": list(map(asdict, ratios)), "rounds": jobs["rounds"], "indexing_seconds": indexing}
    return Part(figures(ratios) + table(head, rows), data, has_own_documents=True)
