"""A server on a bucket, beside one on a folder. Run this part under tests/python/bucket.py."""

import json
import os
import subprocess
import sys
import time
from pathlib import Path
from statistics import median

from .markdown import Figure, figures, ms, number, table
from .session import Part, Session

ROUNDS = 7


def seconds(session: Session, *words: str | Path) -> float:
    start = time.perf_counter()
    subprocess.run([session.xpaccel, *words], check=True, stdout=subprocess.DEVNULL)
    return time.perf_counter() - start


def warm_call(session: Session, address: str) -> float:
    """The median seconds of a small call, over a time in which a server must ask the bucket again and again."""
    report = session.scratch / "warm.json"
    options = ["--server", address, "--concurrency", "1", "--duration", "2s", "--json", str(report)]
    subprocess.run([session.binaries / "load-test", session.document, *options], check=True, capture_output=True)
    return float(json.loads(report.read_text())["runs"][0]["rows"][0]["p50_us"]) / 1e6


def bucket(session: Session) -> Part:
    url = os.environ.get("XPACCEL_BUCKET") or sys.exit("run the part `bucket` under tests/python/bucket.py")
    on_folder: list[str | Path] = ["--data", session.scratch / "data"]
    on_bucket: list[str | Path] = ["--data", url, "--cache", session.scratch / "cache"]
    with session.server(*on_folder) as one, session.server(*on_bucket) as other:
        rounds = [[warm_call(session, address) for address in (one, other)] for _ in range(ROUNDS)]
        puts = [seconds(session, "put", "--server", at, "--name", "d", session.document) for at in (one, other)]

    def first_call(*flags: str | Path) -> float:
        with session.server(*flags) as address:
            return seconds(session, "query", "--server", address, "count(/*)", "d")

    cached = [first_call(*on_folder), first_call(*on_bucket)]
    rows = [
        ["A warm `Step`", *(ms(median(times)) for times in zip(*rounds, strict=True))],
        ["`put`", *map(ms, puts)],
        ["The first call after a start, which verifies the index", *map(ms, cached)],
        ["The same with an empty cache", "", ms(first_call("--data", url))],
    ]
    ratios = sorted(theirs / ours for ours, theirs in rounds)
    text = figures([Figure("A warm call on a bucket, over one on a folder", median(ratios), 1.1, is_upper_bound=True)])
    text += f"The rounds' ratios run from {number(ratios[0])} to {number(ratios[-1])}.\n\n"
    return Part(text + table(["Time, ms", "Folder", "Bucket"], rows), {"rounds": rounds, "rows": rows})
