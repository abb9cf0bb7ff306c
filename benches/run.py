#!/usr/bin/env python3
"""Measures xpaccel beside its peers, and checks that all give the same answers. docs/performance.md has the method."""

import argparse
import json
import os
import platform
import re
import subprocess
import sys
import tempfile
from collections.abc import Callable, Sequence
from pathlib import Path

from compare import bucket, native, processes, queries, spark, sql, tables
from compare.install import BENCHES, PEERS, install
from compare.markdown import number, replace_section
from compare.session import Part, Session, generate, read_queries, say

ROOT = BENCHES.parent
TARGET = Path(os.environ.get("CARGO_TARGET_DIR", ROOT / "target")).resolve()
PAGE = ROOT / "docs/performance.md"
RAM_DISK = Path("/dev/shm")

PARTS: dict[str, Callable[[Session, argparse.Namespace], Part]] = {
    "queries": lambda session, _: queries.queries(session),
    "processes": lambda session, _: processes.processes(session),
    "scale": lambda session, _: processes.scale(session),
    "tables": lambda session, _: tables.tables(session),
    "collection": lambda session, _: tables.collection(session),
    "shapes": lambda session, args: queries.shapes(session, args.shape_size),
    "rtree": lambda session, _: queries.rtree(session),
    "ablation": lambda session, _: native.ablation(session),
    "service": lambda session, args: native.load_test(session, "floor,batches,one-call,busy", durations(args)),
    "overload": lambda session, args: native.load_test(session, "overload", durations(args)),
    "sql": lambda session, _: sql.beside_xpath(session),
    "sql-path": lambda session, _: sql.path_index(session),
    "bucket": lambda session, _: bucket.bucket(session),
    "spark": lambda session, args: spark.beside_xml_reader(session, args.spark_mb, TARGET / "peers"),
}
USUAL_PARTS = [name for name in PARTS if not name.startswith(("sql", "bucket", "spark"))]
NEED_PUGIXML = {"processes", "rtree"}


def durations(args: argparse.Namespace) -> list[str]:
    return ["--duration", args.duration, "--overload-duration", args.overload_duration]


def some_of(choices: Sequence[str]) -> Callable[[str], list[str]]:
    def parse(text: str) -> list[str]:
        words = text.lower().split(",")
        if unknown := set(words) - {choice.lower() for choice in choices}:
            raise argparse.ArgumentTypeError(f"{', '.join(sorted(unknown))} is not among {','.join(choices)}")
        return [choice for choice in choices if choice.lower() in words]

    return parse


def arguments() -> argparse.Namespace:
    parser = argparse.ArgumentParser(description=__doc__, formatter_class=argparse.ArgumentDefaultsHelpFormatter)
    add = parser.add_argument
    add("document", nargs="?", type=Path, help="plain XML; without it, an auction site is generated")
    add("--parts", type=some_of(list(PARTS)), default=",".join(USUAL_PARTS), help="what to measure")
    add("--peers", type=some_of(PEERS), default=",".join(PEERS), help="the peers to run")
    add("--queries", default="auction", help="a shape in benches/queries, or a file of lines ID<tab>XPATH")
    add("--only", type=re.compile, default=".*", metavar="REGEX", help="the ids of the queries to run")
    add("--limit", type=float, default=5, metavar="SECONDS", help="the time that an engine gets for a query")
    add("--budget", type=float, default=0.5, metavar="SECONDS", help="how long a query is repeated")
    add("--size", default="116MB", help="of the generated auction site")
    add("--shape-size", default="30MB", metavar="SIZE", help="of the documents of other shapes")
    add("--spark-mb", type=float, default=1000, metavar="MB", help="of the XML that the Spark jobs read")
    add("--duration", default="5s", metavar="TIME", help="of each run on the server")
    add("--overload-duration", default="10min", metavar="TIME", help="of the run at twice the sustainable rate")
    add("--binaries", type=Path, metavar="DIR", help="take xpaccel and this crate's binaries from here; build nothing")
    add("--scratch", type=Path, default=RAM_DISK if RAM_DISK.is_dir() else None, metavar="DIR", help="for indexes")
    add("--out", type=Path, default=TARGET / "benches", metavar="DIR", help="for results.json and performance.svg")
    add("--docs", action="store_true", help="also rewrite these parts of docs/performance.md, and its chart")
    args = parser.parse_args()
    if args.document and not args.document.is_file():
        parser.error(f"{args.document} is not a file")
    if "pugixml" not in args.peers and NEED_PUGIXML & set(args.parts):
        parser.error(f"the parts {' and '.join(sorted(NEED_PUGIXML))} need pugixml among --peers")
    return args


def machine() -> str:
    info = Path("/proc/cpuinfo")
    model = re.search(r"model name\s*: (.*)", info.read_text()) if info.exists() else None
    return f"{os.cpu_count()} cores of {model[1] if model else platform.machine()}, {platform.system()}"


def describe(document: Path) -> str:
    return f"`{document.name}` ({number(document.stat().st_size / 1e6)} MB), on {machine()}"


def publish(name: str, part: Part, setting: str) -> None:
    text = f"Measured {f'on {machine()}' if part.has_own_documents else f'with {setting}'}.\n\n{part.markdown}"
    if part.chart:
        PAGE.with_suffix(".svg").write_text(part.chart)
        text += f"\n![The time of each query on each engine]({PAGE.stem}.svg)\n"
    PAGE.write_text(replace_section(PAGE.read_text(), name, text))


def measure(args: argparse.Namespace, scratch: Path) -> list[str]:
    """Runs the parts, and returns what went wrong."""
    selected = {id: xpath for id, xpath in read_queries(args.queries).items() if args.only.fullmatch(id)}
    if not selected:
        sys.exit(f"no query's id matches {args.only.pattern}")
    if not args.binaries:
        subprocess.run(["cargo", "build", "--release", "--workspace"], cwd=ROOT, check=True)
    binaries = (args.binaries or TARGET / "release").resolve()
    wanted = (
        args.peers if {"queries", "shapes"} & set(args.parts) else ["pugixml"] * bool(NEED_PUGIXML & set(args.parts))
    )
    if "tables" in args.parts and "libxml2" not in wanted:
        wanted = [*wanted, "libxml2"]
    peers = {peer: install(peer, TARGET / "peers") for peer in wanted}
    document = args.document.resolve() if args.document else generate(binaries, "auction", args.size, scratch)
    session = Session(document, selected, peers, binaries, scratch, args.budget, args.limit)

    setting = describe(document)
    results = {"setting": setting, "faults": session.faults}
    args.out.mkdir(parents=True, exist_ok=True)
    print(f"Measured with {setting}.\n")
    for name in args.parts:
        earlier_faults = len(session.faults)
        part = PARTS[name](session, args)
        print(f"## {name}\n\n{part.markdown}", flush=True)
        results[name] = part.data
        (args.out / "results.json").write_text(json.dumps(results, indent=1) + "\n")
        if part.chart:
            (args.out / "performance.svg").write_text(part.chart)
        if args.docs and len(session.faults) == earlier_faults:
            publish(name, part, setting)
    return session.faults


def main() -> int:
    args = arguments()
    with tempfile.TemporaryDirectory(prefix="xpaccel-benches-", dir=args.scratch) as scratch:
        faults = measure(args, Path(scratch).resolve())
    for fault in faults:
        say(f"error: {fault}")
    return 1 if faults else 0


if __name__ == "__main__":
    sys.exit(main())
