"""The peer's side of the protocol of compare/engines.py."""

import sys
import timeit
from collections.abc import Callable


def serve(version: str, prepare: Callable[[str], Callable[[], object]], check: Callable[[str], str]) -> None:
    """`prepare` gives what is timed. `check` gives the count and the sum of the pre ranks."""
    print(version, flush=True)
    for line in sys.stdin:
        runs, xpath = line.rstrip("\n").split(" ", 1)
        try:
            reply = str(min(timeit.repeat(prepare(xpath), number=1, repeat=int(runs)))) if int(runs) else check(xpath)
        except Exception as error:
            reply = "error " + " ".join(str(error).split())
        print(reply, flush=True)
