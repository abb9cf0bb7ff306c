"""Whole processes: indexing, one-off queries, and a document ten times as large."""

import re
import subprocess
import sys
import time
from collections.abc import Sequence
from dataclasses import asdict, dataclass
from pathlib import Path
from xml.parsers import expat

from .markdown import Figure, figures, ms, number, table
from .session import Part, Session

ROUNDS = 5
COPIES = 10
DATA_LIMIT = ("sh", "-c", f'ulimit -d {1 << 20} && exec "$@"', "sh")

Command = Sequence[str | Path]


@dataclass
class Timed:
    seconds: float
    output: str


def race(commands: dict[str, Command], rounds: int = ROUNDS) -> dict[str, Timed]:
    """The best time of each command. They take turns, so that a slow moment of the machine hits all alike."""
    best: dict[str, Timed] = {}
    for _ in range(rounds):
        for name, command in commands.items():
            if "-o" in command:
                Path(command[-1]).unlink(missing_ok=True)
            start = time.perf_counter()
            # With a timeout, subprocess would poll for the end and blur times of a millisecond.
            done = subprocess.run(command, capture_output=True)
            timed = Timed(time.perf_counter() - start, done.stdout.decode().strip())
            if done.returncode not in (0, 1):
                sys.exit(f"{name} failed with status {done.returncode}: {done.stderr.decode()}")
            best[name] = min(best.get(name, timed), timed, key=lambda run: run.seconds)
    return best


def pugixml_load_time(session: Session) -> float:
    return race({"pugixml": [*session.peers["pugixml"], session.document, "--load"]}, 3)["pugixml"].seconds


def processes(session: Session) -> Part:
    pugixml: Command = [*session.peers["pugixml"], session.document]
    index: Command = [session.xpaccel, "index", session.document, "-o", session.scratch / "timed.xpa"]
    load = race({"pugixml": [*pugixml, "--load"], "xpaccel": index})
    rows = [["load, or `index`", ms(load["pugixml"].seconds), ms(load["xpaccel"].seconds), ""]]
    ratios: list[Figure] = []
    times = {"load": load}
    for id, xpath in session.among("G8", "G1", "X14").items():
        query: Command = [session.xpaccel, "query", "--count", "--", xpath]
        times[id] = race(
            {"pugixml": [*pugixml, xpath], "xml": [*query, session.document], "xpa": [*query, session.index]}
        )
        if len({run.output for run in times[id].values()}) > 1:
            session.faults.append(f"{id}: the whole processes disagree: {times[id]}")
        peer, on_xml, on_index = (run.seconds for run in times[id].values())
        if not ratios:
            ratios.append(Figure(f"`query` on the index ({id}), times faster than pugixml", peer / on_index, 50))
        ratios.append(Figure(f"`query` on the XML ({id}), times faster than pugixml", peer / on_xml, 1))
        rows.append([id, ms(peer), ms(on_xml), ms(on_index)])
    size = session.index.stat().st_size / session.document.stat().st_size
    ratios += [
        Figure("Time of `index`, over pugixml's load", load["xpaccel"].seconds / load["pugixml"].seconds, 2, True),
        Figure("Size of the index, over the XML's", size, 1.5, True),
    ]
    head = ["Whole process, ms", "pugixml", "xpaccel on the XML", "xpaccel on the index"]
    seconds = {job: {name: run.seconds for name, run in runs.items()} for job, runs in times.items()}
    return Part(figures(ratios) + table(head, rows), {"figures": list(map(asdict, ratios)), "seconds": seconds})


def scale(session: Session) -> Part:
    large = session.scratch / "large.xml"
    repeat_content(session.document, large)
    id, xpath = next(iter(session.among("G1").items()))
    commands: dict[str, Command] = {}
    for size, document in (("small", session.document), ("large", large)):
        index = session.scratch / f"{size}.xpa"
        commands[f"index {size}"] = [*DATA_LIMIT, session.xpaccel, "index", document, "-o", index]
        commands[f"query {size}"] = [*DATA_LIMIT, session.xpaccel, "query", "--count", "--", xpath, index]
        commands[f"count {size}"] = [*DATA_LIMIT, session.xpaccel, "query", "--count", "/*//*", index]
    runs = race(commands, 3)
    if int(runs["count large"].output) != COPIES * int(runs["count small"].output):
        session.faults.append(f"the large document does not have {COPIES} times the elements")
    rows, ratios = [], []
    for job, label in (("index", "`index`"), ("query", f"`query` ({id})")):
        once, many = runs[f"{job} small"].seconds, runs[f"{job} large"].seconds
        rows.append([label, ms(once), ms(many)])
        ratios.append(Figure(f"Time of {label} at ten times the size", many / once, 13, True))
    rows.append([f"nodes that {id} finds", runs["query small"].output, runs["query large"].output])
    head = ["Whole process, ms", *(f"{number(path.stat().st_size / 1e6)} MB" for path in (session.document, large))]
    for path in (large, session.scratch / "large.xpa"):
        path.unlink()
    seconds = {name: run.seconds for name, run in runs.items()}
    return Part(figures(ratios) + table(head, rows), {"figures": list(map(asdict, ratios)), "seconds": seconds})


def repeat_content(source: Path, target: Path) -> None:
    """Writes the document with its root element's content there several times over."""
    xml = source.read_bytes()
    parser = expat.ParserCreate()
    starts: list[int] = []
    parser.StartElementHandler = lambda *_: starts.append(parser.CurrentByteIndex)
    for offset in range(0, len(xml), 4096):
        parser.Parse(xml[offset : offset + 4096])
        if starts:
            break
    tag = re.compile(rb"""<([^\s/>]+)(?:[^>"']|"[^"]*"|'[^']*')*>""").match(xml, starts[0])
    if not tag or (end := xml.rfind(b"</" + tag[1])) < 0:
        sys.exit("the part `scale` needs a root element with content, in an encoding that extends ASCII")
    with target.open("wb") as out:
        out.writelines([xml[: tag.end()], *[xml[tag.end() : end]] * COPIES, xml[end:]])
