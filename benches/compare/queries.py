"""Warm queries beside the peers, with every answer compared."""

import tempfile
from collections.abc import Sequence
from dataclasses import asdict, dataclass, field, replace
from pathlib import Path
from statistics import geometric_mean

from .chart import dot_plot
from .engines import Engine, NoAnswer, OverLimit, Peer, Xpaccel, warm_time
from .markdown import Figure, figures, ms, number, table
from .processes import pugixml_load_time
from .session import Part, Session, generate, read_queries, say

RIVALS = ("pugixml", "Saxon")
SHAPES = ("records", "deep", "namespaces", "attributes")
FLOOR = 20e-6
"""A shorter time counts as this one in a ratio."""
STALLED = 1.0
"""A query that takes every rival longer is left out of the mean."""


@dataclass
class Result:
    id: str
    xpath: str
    seconds: dict[str, float] = field(default_factory=dict)
    answers: dict[str, tuple[int, int]] = field(default_factory=dict)
    failures: dict[str, str] = field(default_factory=dict)

    def rival(self) -> float:
        return min(self.seconds.get(name, float("inf")) for name in RIVALS)

    def speedup(self) -> float | None:
        if "xpaccel" not in self.seconds or self.rival() > STALLED:
            return None
        return max(self.rival(), FLOOR) / max(self.seconds["xpaccel"], FLOOR)

    def cell(self, engine: str) -> str:
        if engine in self.failures:
            return self.failures[engine]
        return ms(self.seconds[engine]) + ("" if self.answers[engine] == self.answers.get("xpaccel") else " (differs)")


def measure(session: Session, queries: dict[str, str], strategy: str = "auto") -> tuple[list[Result], dict[str, str]]:
    """The results, and each engine's title. One engine runs at a time."""
    results = [Result(id, xpath) for id, xpath in queries.items()]
    _run(session, "xpaccel", Xpaccel(session.xpaccel, session.index, strategy), results)
    titles = {"xpaccel": "xpaccel"}
    for name, command in session.peers.items():
        with tempfile.TemporaryDirectory(dir=session.scratch) as folder:
            peer = Peer([*command, str(session.document)], Path(folder))
            try:
                peer.start()
                _run(session, name, peer, results)
            except NoAnswer as error:
                session.faults.append(f"{name} did not load {session.document.name}: {error}")
            else:
                titles[name] = f"{name} {peer.version}"
            finally:
                peer.stop()
    for result in results:
        if "xpaccel" not in result.answers or len(set(result.answers.values())) > 1:
            session.faults.append(f"{result.id}: counts and sums of pre ranks are {result.answers}")
    return results, titles


def _run(session: Session, name: str, engine: Engine, results: Sequence[Result]) -> None:
    # All timing comes first, since the tables that give a peer's pre ranks would weigh on its memory.
    for is_timing in (True, False):
        for result in (result for result in results if name not in result.failures):
            try:
                if is_timing:
                    result.seconds[name] = warm_time(engine, result.xpath, session.budget, session.limit)
                    say(f"{name} {result.id}: {ms(result.seconds[name])} ms")
                else:
                    result.answers[name] = engine.answer(result.xpath)
            except NoAnswer as error:
                result.seconds.pop(name, None)
                result.failures[name] = f"over {session.limit:g} s" if isinstance(error, OverLimit) else "error"
                say(f"{name} {result.id}: {result.failures[name]} {error}")


def _table(results: Sequence[Result], titles: dict[str, str]) -> str:
    def row(result: Result) -> list[str]:
        speedup = result.speedup()
        nodes = f"{result.answers['xpaccel'][0]:,}" if "xpaccel" in result.answers else "-"
        return [result.id, nodes, *map(result.cell, titles), number(speedup) if speedup else "-"]

    text = table(["Query", "Nodes", *(f"{title}, ms" for title in titles.values()), "Times faster"], map(row, results))
    alone = [result.id for result in results if len(result.answers) < 2]
    return text + (f"\nNo peer finished {', '.join(alone)}, so this run did not check the answer.\n" if alone else "")


def _speedups(results: Sequence[Result]) -> list[tuple[float, str]]:
    return sorted((speedup, result.id) for result in results if (speedup := result.speedup()))


def _data(results: Sequence[Result], titles: dict[str, str], ratios: Sequence[Figure]) -> dict[str, object]:
    return {"figures": list(map(asdict, ratios)), "engines": titles, "queries": list(map(asdict, results))}


def queries(session: Session) -> Part:
    results, titles = measure(session, session.queries)
    rivals = " and ".join(name for name in RIVALS if name in titles)
    ratios, worst = [], ""
    if speedups := _speedups(results):
        mean = geometric_mean(speedup for speedup, _ in speedups)
        ratios += [
            Figure(f"Times faster than the best of {rivals}: geometric mean of {len(speedups)} queries", mean, 20),
            Figure(f"The worst of them ({speedups[0][1]})", speedups[0][0], 1),
        ]
        rows = ([id, number(speedup), f"`{session.queries[id]}`"] for speedup, id in speedups[:5])
        worst = table(["Smallest lead", "Times faster", "XPath"], rows) + "\n"
    stalled = [result for result in results if result.rival() > STALLED and "xpaccel" in result.seconds]
    if stalled and "pugixml" in titles:
        slowest = max(result.seconds["xpaccel"] for result in stalled)
        what = f"Slowest of those that take {rivals} over 1 s ({', '.join(result.id for result in stalled)})"
        ratios.append(Figure(f"{what}, over pugixml's load time", slowest / pugixml_load_time(session), 0.1, True))
    chart = dot_plot({result.id: result.seconds for result in results}, titles)
    return Part(figures(ratios) + worst + _table(results, titles), _data(results, titles, ratios), chart)


def rtree(session: Session) -> Part:
    beside = replace(session, peers={"pugixml": session.peers["pugixml"]})
    results, titles = measure(beside, session.among("G1", "G2", "G3"), "rtree")
    ratios = [Figure(f"{result.id}, times faster", speedup, 10) for result in results if (speedup := result.speedup())]
    return Part(figures(ratios) + _table(results, titles), _data(results, titles, ratios))


def shapes(session: Session, size: str) -> Part:
    titles: dict[str, str] = {}
    everything, rows = [], []
    for shape in SHAPES:
        document = generate(session.binaries, shape, size, session.scratch)
        shaped = replace(session, document=document)
        results, titles = measure(shaped, read_queries(shape))
        everything += results
        speedups = [speedup for speedup, _ in _speedups(results)]
        leads = [number(geometric_mean(speedups)), number(speedups[0])] if speedups else ["-", "-"]
        xml_bytes = document.stat().st_size
        rows.append([shape, number(xml_bytes / 1e6), number(shaped.index.stat().st_size / xml_bytes), *leads])
    head = ["Shape", "XML, MB", "Index over XML", "Times faster, geometric mean", "Worst"]
    titles = {name: title for name, title in titles.items() if all(_knows(result, name) for result in everything)}
    text = table(head, rows) + "\n" + _table(everything, titles)
    return Part(text, _data(everything, titles, []), has_own_documents=True)


def _knows(result: Result, engine: str) -> bool:
    return engine in result.answers or engine in result.failures
