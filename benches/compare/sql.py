"""Translated queries on PostgreSQL, beside its own xpath(). Run these parts under sql/with-postgres."""

import json
import os
import re
import signal
import subprocess
import sys
import time
from dataclasses import dataclass
from statistics import geometric_mean

from .markdown import Figure, figures, ms, number, table
from .session import Part, Session, say

PARTITIONS = "DROP INDEX accel_by_level, accel_by_name, accel_by_path;"


@dataclass
class Timing:
    seconds: float
    count: int | None
    """Absent if the query was stopped at the limit, which `seconds` then is."""

    def __str__(self) -> str:
        return ms(self.seconds) if self.count is not None else f"> {ms(self.seconds)}"


def address() -> str:
    return os.environ.get("XPACCEL_POSTGRES") or sys.exit("run the SQL parts under sql/with-postgres")


def psql(script: str, patience: float | None = None) -> str:
    """What the script prints. Past `patience` its server process is ended, since xpath() heeds no time limit."""
    command = ["psql", address(), "-XqAt", "-v", "ON_ERROR_STOP=1"]
    script, environment = f"SELECT pg_backend_pid(), 'process';\n{script}", {**os.environ, "LC_ALL": "C"}
    try:
        done = subprocess.run(command, input=script.encode(), capture_output=True, env=environment, timeout=patience)
    except subprocess.TimeoutExpired as late:
        restart(int((late.stdout or b"").split(b"|")[0]))
        return ""
    if done.returncode and b"statement timeout" not in done.stderr:
        sys.exit(done.stderr.decode())
    return done.stdout.decode()


def restart(backend: int) -> None:
    """The throwaway cluster recovers by itself from the loss of a process."""
    os.kill(backend, signal.SIGKILL)
    for _ in range(600):
        time.sleep(0.1)
        if subprocess.run(["psql", address(), "-Xc", "SELECT"], capture_output=True).returncode == 0:
            return
    sys.exit("PostgreSQL did not come back after a query was ended")


def literal(text: str) -> str:
    return "'" + text.replace("'", "''") + "'"


def measure(session: Session, counting: str, setup: str = "") -> Timing:
    """The best time of a statement that gives a count. What `setup` changes is rolled back."""

    def runs(count: int) -> list[Timing]:
        head = f"BEGIN; {setup} SET statement_timeout = {session.limit * 1000:.0f};\n\\timing on\n"
        output = psql(head + f"{counting};\n" * count, patience=session.limit * count + 1)
        found = re.findall(r"^(\d+)\nTime: ([\d.]+) ms", output, re.MULTILINE)
        return [Timing(float(taken) / 1000, int(nodes)) for nodes, taken in found] or [Timing(session.limit, None)]

    timings = runs(1)
    if timings[0].count is not None:
        timings += runs(max(1, min(50, int(session.budget / timings[0].seconds))))
    return min(timings, key=lambda timing: timing.seconds)


def translate(session: Session, xpaths: list[str]) -> list[list[str | None]]:
    texts = json.loads(subprocess.check_output([session.binaries / "translate", *xpaths]))
    return [[text and f"SELECT count(pre) FROM ({text}) result" for text in pair] for pair in texts]


def load(session: Session) -> None:
    subprocess.run([session.xpaccel, "sql", "load", session.document, "--db", address(), "--replace"], check=True)


def agree(session: Session, id: str, timings: list[Timing]) -> None:
    if timings[0].count is None or len({timing.count for timing in timings} - {None}) != 1:
        session.faults.append(f"{id} on PostgreSQL gives the counts {[timing.count for timing in timings]}")


def beside_xpath(session: Session) -> Part:
    load(session)
    psql(
        "DROP TABLE IF EXISTS whole; CREATE TABLE whole (doc xml); ALTER TABLE whole ALTER doc SET STORAGE EXTERNAL;"
        f"INSERT INTO whole VALUES (XMLPARSE(DOCUMENT {literal(session.document.read_text())})); CHECKPOINT;"
    )
    rows: dict[str, list[Timing]] = {}
    texts = translate(session, list(session.queries.values()))
    for (id, xpath), (pruned, unpruned) in zip(session.queries.items(), texts, strict=True):
        if pruned is None or unpruned is None:
            say(f"{id} is not translated")
            continue
        ours = measure(session, pruned)
        theirs = measure(session, f"SELECT (xpath({literal(f'count({xpath})')}, doc))[1] FROM whole")
        plain = ours if unpruned == pruned else measure(session, unpruned)
        rows[id] = [ours, theirs, measure(session, pruned, PARTITIONS), plain]
        agree(session, id, rows[id])

    def mean(column: int, among: list[list[Timing]]) -> float:
        return geometric_mean([row[column].seconds / row[0].seconds for row in among] or [1])

    every = list(rows.values())
    changed = [row for row in every if row[3] is not row[0]]
    text = figures([Figure(f"Times faster than `xpath()`, geometric mean of {len(rows)} queries", mean(1, every), 5)])
    text += f"The partitioned indexes are worth a factor of {number(mean(2, every))} over all queries, and pruning "
    text += f"a factor of {number(mean(3, changed))} over the {len(changed)} whose SQL it changes.\n\n"
    head = ["Query", "Translated, ms", "`xpath()`, ms", "No partitioned indexes, ms", "No pruning, ms"]
    cells = ([id, *row[:3], "same" if row[3] is row[0] else row[3]] for id, row in rows.items())
    return Part(text + table(head, cells), {id: [vars(timing) for timing in row] for id, row in rows.items()})


def path_index(session: Session) -> Part:
    load(session)
    rows = []
    for id, xpath in session.among("G9").items():
        # A first step that is no child step ends the run that the path index would take.
        (by_path, _), (by_steps, _) = translate(session, [xpath, f"(/){xpath}"])
        if by_path and by_steps:
            timings = [measure(session, by_path), measure(session, by_steps)]
            agree(session, id, timings)
            rows.append([id, *map(str, timings), number(timings[1].seconds / timings[0].seconds)])
    return Part(table(["Query", "By the path index, ms", "A join for each step, ms", "Times faster"], rows), rows)
