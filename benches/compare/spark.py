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


def _python(peers: Path) -> Path:
    if all(map(find_spec, ("pyspark", "pyarrow", "grpc"))):
        return Path(sys.executable)
    return environment(peers / "spark-venv", SOURCES / "spark-requirements.txt")


def _generate(session: Session, folder: Path, total_bytes: float) -> list[Path]:
    folder.mkdir(parents=True)
    files = [folder / f"{index:03}.xml" for index in range(FILES)]
    for seed, file in enumerate(files, 1):
        with file.open("wb") as out:
            command = [str(session.binaries / "generate"), "records", f"{total_bytes / FILES:.0f}", f"--seed={seed}"]
            subprocess.run(command, stdout=out, check=True)
    return files


def _put(session: Session, address: str, files: list[Path]) -> float:
    """The seconds that it takes to store the files, one on each core at a time."""

    def put(file: Path) -> None:
        name = f"{file.parent.name}/{file.name}"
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
    command = [str(python), str(SOURCES / "spark_jobs.py"), address, str(folder)]
    return json.loads(subprocess.check_output(command, cwd=folder, env=os.environ | variables).splitlines()[-1])


def beside_xml_reader(session: Session, megabytes: float, peers: Path) -> Part:
    if not shutil.which("java") and "JAVA_HOME" not in os.environ:
        sys.exit("the part `spark` needs Java 17 or later")
    python, folder = _python(peers), session.scratch / "spark"
    warm = _generate(session, folder / "warm", megabytes * 1e6 * WARM_SHARE)
    files = _generate(session, folder / "full", megabytes * 1e6)
    size = sum(file.stat().st_size for file in files)
    with session.server("--data", folder / "data") as address:
        _put(session, address, warm)
        indexing = _put(session, address, files)
        jobs = _jobs(python, address, folder)
    shutil.rmtree(folder)

    rounds = jobs["rounds"]
    answers = {(job["rows"], job["hash"]) for one in rounds for job in one.values()}
    rows = rounds[0]["xml"]["rows"]
    if len(answers) > 1 or not rows:
        session.faults.append(f"the Spark jobs have no rows, or differ in their count and hash: {sorted(answers)}")
    peer, ours = (min(one[reader]["seconds"] for one in rounds) for reader in ("xml", "xpaccel"))
    ratio = Figure("A Spark job over stored documents, times faster than Spark's XML reader", peer / ours, 5)
    head = [f"Spark {jobs['version']}, best of {len(rounds)}, s", "Spark's XML reader", "xpaccel", "Storing, once"]
    row = [f"{rows:,} records in {FILES} files, {number(size / 1e6)} MB", *map(number, (peer, ours, indexing))]
    data = {"figures": [asdict(ratio)], "rounds": rounds, "indexing_seconds": indexing, "xml_bytes": size}
    return Part(figures([ratio]) + table(head, [row]), data, has_own_documents=True)
