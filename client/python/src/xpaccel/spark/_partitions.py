"""Cuts a list of documents into the work of tasks, and that into the work of calls. Both keep its order."""

from collections.abc import Iterable, Iterator, Mapping, Sequence
from dataclasses import dataclass
from itertools import groupby, pairwise

from .._types import Document

# Opening a document has a cost of its own. This also bounds the number of names in a call.
_LEAST_BYTES = 64 << 10
# Small documents are asked for in groups of this size, which keeps a call far below a server's limits.
GROUP_BYTES = 8 << 20


@dataclass(frozen=True)
class Piece:
    """Whole documents, or a range of the rows of one."""

    documents: Sequence[Document]
    offset: int = 0
    limit: int | None = None
    turn: int = 0
    """The range's number. The ranges of a document take turns among the servers."""


def groups(documents: Iterable[Document], most_bytes: int) -> Iterator[list[Document]]:
    """Runs of documents, each within `most_bytes` unless it is a single document."""
    group: list[Document] = []
    total = 0
    for document in documents:
        size = max(document.index_bytes, _LEAST_BYTES)
        if group and total + size > most_bytes:
            yield group
            group, total = [], 0
        group.append(document)
        total += size
    if group:
        yield group


def partitions(documents: Iterable[Document], row_counts: Mapping[str, int], most_bytes: int) -> Iterator[Piece]:
    """Row ranges of the documents that have a count, and groups of the others."""
    for is_large, run in groupby(documents, lambda document: document.name in row_counts):
        if is_large:
            for document in run:
                yield from _ranges(document, row_counts[document.name], most_bytes)
        else:
            yield from map(Piece, groups(run, most_bytes))


def _ranges(document: Document, rows: int, most_bytes: int) -> Iterator[Piece]:
    count = max(1, min(rows, -(-document.index_bytes // most_bytes)))
    for turn, (start, end) in enumerate(pairwise(rows * part // count for part in range(count + 1))):
        yield Piece([document], start, end - start, turn)
