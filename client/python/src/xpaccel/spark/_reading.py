"""What a task does: streams a partition's rows in order, and goes on from the next row when a call breaks."""

import heapq
from collections.abc import Generator, Iterable, Iterator, Sequence
from contextlib import ExitStack, closing
from dataclasses import replace
from itertools import groupby
from operator import itemgetter
from typing import TypeAlias

import pyarrow

from .._client import Client
from .._errors import Error
from .._types import Document
from ._options import Access, Table
from ._partitions import GROUP_BYTES, Piece, groups
from ._servers import Servers

# A server starts a batch for each document, and Spark has a cost for each batch.
_BATCH_BYTES = 128 << 10
_MOST_JOINED = 256

_Placed: TypeAlias = tuple[int, pyarrow.RecordBatch]
"""A document's place in its piece, and some of its rows."""


class _Failed(Exception):
    """Says which of several merged calls has failed."""

    def __init__(self, server: str, error: Error):
        self.server, self.error = server, error


def read(access: Access, table: Table, partition: Piece) -> Iterator[pyarrow.RecordBatch]:
    with Servers(access) as servers:
        pieces = (replace(partition, documents=group) for group in groups(partition.documents, GROUP_BYTES))
        yield from _joined(batch for piece in pieces for batch in _resuming(servers, table, piece))


def has_rows(client: Client, table: Table, documents: Sequence[Document]) -> bool:
    return bool(client.table(documents, table.rows, {"one": "1"}, limit=1, **table.bindings).num_rows)


def _resuming(servers: Servers, table: Table, piece: Piece) -> Iterator[pyarrow.RecordBatch]:
    to_do = [piece]
    while to_do:
        piece = to_do.pop()
        # The last document that gave rows, and how many.
        place = taken = 0
        try:
            for at, batch in _merged(servers, table, piece):
                place, taken = at, batch.num_rows + (taken if at == place else 0)
                servers.note_progress()
                yield batch
        except _Failed as failed:
            servers.recover(failed.server, failed.error, gave_rows=taken > 0)
            to_do += reversed(_rest(piece, place, taken)) if taken else [piece]
        else:
            servers.note_progress()


def _rest(piece: Piece, place: int, taken: int) -> list[Piece]:
    """What follows the first `taken` rows of the document at `place`. An offset holds for all documents of a call."""
    limit = None if piece.limit is None else piece.limit - taken
    begun = Piece([piece.documents[place]], piece.offset + taken, limit, piece.turn)
    later = piece.documents[place + 1 :]
    return [begun, Piece(later)] if later else [begun]


def _merged(servers: Servers, table: Table, piece: Piece) -> Iterator[_Placed]:
    """One call to each server that has some of the documents, and their batches in the documents' order."""
    with ExitStack() as stack:
        calls = []
        for server, share in servers.share_out(piece.documents, piece.turn).items():
            call = stack.enter_context(closing(_call(servers.client(server), table, piece, share)))
            calls.append(_blaming(server, call))
        yield from heapq.merge(*calls, key=itemgetter(0))


def _blaming(server: str, call: Iterator[_Placed]) -> Iterator[_Placed]:
    try:
        yield from call
    except Error as error:
        raise _Failed(server, error) from None


def _call(client: Client, table: Table, piece: Piece, share: Sequence[Document]) -> Generator[_Placed]:
    places = {document.name: place for place, document in enumerate(piece.documents)}
    # Rows must say whose they are even where the user does not ask. No column has a name as long as this one.
    extra = "_" * (1 + max(map(len, table.columns or [""]))) if len(share) > 1 and not table.document_column else None
    batches = client.table_batches(
        share,
        table.rows,
        table.columns,
        offset=piece.offset,
        limit=piece.limit,
        document_column=table.document_column or extra,
        **table.bindings,
    )
    try:
        with closing(batches):
            for batch in filter(len, batches):
                for name, part in _by_document(batch) if len(share) > 1 else [(share[0].name, batch)]:
                    yield places[name], part.remove_column(0) if extra else part
    except Error as error:
        # In a collection a server passes over a document without rows, even if it lacks a prefix that a column uses.
        # One that happens to be alone in its call must not fail the job either.
        if error.reason != "INVALID_XPATH" or len(share) > 1 or has_rows(client, table, share):
            raise


def _by_document(batch: pyarrow.RecordBatch) -> Iterator[tuple[str, pyarrow.RecordBatch]]:
    names = batch.column(0)
    if (first := names[0].as_py()) == names[-1].as_py():
        yield first, batch
        return
    start = 0
    for name, run in groupby(names.to_pylist()):
        length = len(list(run))
        yield name, batch.slice(start, length)
        start += length


def _joined(batches: Iterable[pyarrow.RecordBatch]) -> Iterator[pyarrow.RecordBatch]:
    held: list[pyarrow.RecordBatch] = []
    size = 0
    for batch in batches:
        held.append(batch)
        size += batch.get_total_buffer_size()
        if size >= _BATCH_BYTES or len(held) == _MOST_JOINED:
            yield batch if len(held) == 1 else pyarrow.concat_batches(held)
            held, size = [], 0
    if held:
        yield pyarrow.concat_batches(held)
