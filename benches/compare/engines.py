"""Times queries on xpaccel and on the peers, in the same way.

A peer is a process that loads the document and prints its version. Then it answers each line `RUNS XPATH` with the
best time of that many runs in seconds, or for 0 runs with `COUNT SUM_OF_PRE_RANKS`, or with `error MESSAGE`.
"""

import os
import select
import subprocess
from dataclasses import dataclass
from pathlib import Path
from typing import Protocol

UNTIMED_LIMIT = 900.0
MAX_RUNS = 1000


class NoAnswer(Exception):
    """An engine failed on a query."""


class OverLimit(NoAnswer):
    """An engine did not finish in time."""


class Engine(Protocol):
    def time(self, xpath: str, runs: int, limit: float) -> float:
        """The best of some runs, which have `limit` seconds together."""

    def answer(self, xpath: str) -> tuple[int, int]:
        """The number of nodes, and the sum of their pre ranks."""


def warm_time(engine: Engine, xpath: str, budget: float, limit: float) -> float:
    """The best of as many runs as fill `budget` seconds: at least three, or two if a run takes over half a second."""
    best = spent = engine.time(xpath, 1, limit)
    runs = 1
    while runs < (2 if best > 0.5 else 3) or (spent < budget and runs < MAX_RUNS):
        more = max(1, min(MAX_RUNS - runs, round((budget - spent) / max(best, 1e-9))))
        seconds = engine.time(xpath, more, 2 * limit + 10 * budget)
        best, spent, runs = min(best, seconds), spent + more * seconds, runs + more
    return best


@dataclass
class Xpaccel:
    binary: Path
    index: Path
    strategy: str = "auto"

    def time(self, xpath: str, runs: int, limit: float) -> float:
        log = self._query(xpath, limit, "--count", "--repeat", str(runs)).stderr
        return float(log.partition("eval_seconds=")[2].split()[0])

    def answer(self, xpath: str) -> tuple[int, int]:
        ranks = self._query(xpath, UNTIMED_LIMIT, "--format", "pre").stdout.split()
        return len(ranks), sum(map(int, ranks))

    def _query(self, xpath: str, limit: float, *options: str) -> subprocess.CompletedProcess[str]:
        command = [str(self.binary), "query", "--strategy", self.strategy, *options, "--", xpath, str(self.index)]
        try:
            done = subprocess.run(command, capture_output=True, text=True, timeout=limit)
        except subprocess.TimeoutExpired:
            raise OverLimit from None
        if done.returncode not in (0, 1):
            raise NoAnswer(done.stderr.strip())
        return done


class Peer:
    """A peer's process. One that passes a time limit is ended, and started again for the next query."""

    def __init__(self, command: list[str], folder: Path) -> None:
        self.command, self.folder = command, folder
        self.process: subprocess.Popen[bytes] | None = None
        self.version = ""

    def time(self, xpath: str, runs: int, limit: float) -> float:
        return float(self._ask(f"{runs} {xpath}", limit))

    def answer(self, xpath: str) -> tuple[int, int]:
        count, total = self._ask(f"0 {xpath}", UNTIMED_LIMIT).split()
        return int(count), int(total)

    def start(self) -> subprocess.Popen[bytes]:
        if self.process is None:
            pipe = subprocess.PIPE
            self.process = subprocess.Popen(self.command, cwd=self.folder, stdin=pipe, stdout=pipe, bufsize=0)
            self.version = self._reply(self.process, UNTIMED_LIMIT)
        return self.process

    def stop(self) -> None:
        if self.process is not None:
            with self.process:
                self.process.kill()
            self.process = None

    def _ask(self, request: str, limit: float) -> str:
        process = self.start()
        assert process.stdin
        process.stdin.write(f"{request}\n".encode())
        reply = self._reply(process, limit)
        if reply.startswith("error "):
            raise NoAnswer(reply.removeprefix("error "))
        return reply

    def _reply(self, process: subprocess.Popen[bytes], limit: float) -> str:
        assert process.stdout
        reply = b""
        while not reply.endswith(b"\n"):
            is_ready = select.select([process.stdout], [], [], limit)[0]
            if not is_ready or not (part := os.read(process.stdout.fileno(), 1 << 16)):
                self.stop()
                raise NoAnswer("its process ended") if is_ready else OverLimit
            reply += part
        return reply.decode().strip()
