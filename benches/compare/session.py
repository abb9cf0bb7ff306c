"""What all parts of a run share."""

import subprocess
import sys
from collections.abc import Iterator
from contextlib import contextmanager
from dataclasses import dataclass, field
from functools import cached_property
from pathlib import Path
from typing import Any

from .install import BENCHES


def say(message: str) -> None:
    print(message, file=sys.stderr, flush=True)


def read_queries(source: str) -> dict[str, str]:
    """XPath by id, from a shape's name or a file with the id in its first column and the XPath in its last."""
    path = Path(source) if Path(source).is_file() else BENCHES / "queries" / f"{source}.tsv"
    if not path.is_file():
        sys.exit(f"{source} is neither a file of queries nor a shape in {path.parent}")
    rows = [line.split("\t") for line in path.read_text().splitlines() if "\t" in line and not line.startswith("#")]
    return {row[0]: row[-1] for row in rows if row[-1] != "xpath"}


def generate(binaries: Path, shape: str, size: str, folder: Path) -> Path:
    path = folder / f"generated-{shape}.xml"
    with path.open("wb") as out:
        subprocess.run([binaries / "generate", shape, size], stdout=out, check=True)
    return path


@dataclass
class Session:
    document: Path
    queries: dict[str, str]
    peers: dict[str, list[str]]
    binaries: Path
    scratch: Path
    budget: float
    limit: float
    faults: list[str] = field(default_factory=list)
    """Wrong or missing answers. Any makes the run fail."""

    @property
    def xpaccel(self) -> Path:
        return self.binaries / "xpaccel"

    @cached_property
    def index(self) -> Path:
        path = self.scratch / f"{self.document.name}.xpa"
        subprocess.run([self.xpaccel, "index", self.document, "-o", path], check=True, stdout=sys.stderr)
        return path

    @contextmanager
    def server(self, *flags: str | Path) -> Iterator[str]:
        """The address of a server that lives as long as the context."""
        command = [self.xpaccel, "serve", "--listen", "127.0.0.1:0", "--log-level", "off", *flags]
        with subprocess.Popen(command, stderr=subprocess.PIPE, text=True) as process:
            try:
                line = process.stderr.readline() if process.stderr else ""
                if not line.startswith("listening on "):
                    sys.exit(f"the server did not start: {line}")
                yield line.split()[-1]
            finally:
                process.terminate()

    def among(self, *ids: str) -> dict[str, str]:
        """The selected queries that have these ids, or else the first few."""
        return {id: self.queries[id] for id in ids if id in self.queries} or dict(
            list(self.queries.items())[: len(ids)]
        )


@dataclass
class Part:
    """The outcome of one part of a run."""

    markdown: str
    data: Any
    chart: str | None = None
    has_own_documents: bool = False
