"""What the driver asks the servers: the revisions, the columns, and the rows of large documents."""

from collections.abc import Sequence
from concurrent.futures import ThreadPoolExecutor
from dataclasses import dataclass, replace
from functools import partial

import grpc
import pyarrow

from .._client import Client
from .._errors import NotFound
from .._types import Columns, Document
from ._options import Access, Options, Table
from ._partitions import GROUP_BYTES, Piece, groups, partitions
from ._reading import has_rows
from ._servers import Servers

# What a server infers for documents without rows, and also for rows that are attributes or text.
_ONLY_VALUE = {"value:string": "."}
_MOST_THREADS = 32


@dataclass(frozen=True)
class Plan:
    table: Table
    """With its columns."""
    schema: pyarrow.Schema
    pieces: list[Piece]


def plan(options: Options) -> Plan:
    table = options.table
    with Servers(options.access) as servers:
        documents = _documents(servers, options.documents)
        if table.columns is None:
            table = replace(table, columns=_infer(servers, table, documents))
        smallest = min(documents, key=lambda document: document.index_bytes)
        schema = servers.call(smallest.name, partial(_schema, table=table, document=smallest))
        large = servers.share_out(document for document in documents if document.index_bytes > options.partition_bytes)
    with ThreadPoolExecutor(_MOST_THREADS) as threads:
        shares = threads.map(partial(_count_rows, options.access, table), large.values())
        row_counts = {name: count for share in shares for name, count in share.items()}
    return Plan(table, schema, list(partitions(documents, row_counts, options.partition_bytes)))


def _documents(servers: Servers, wanted: str | list[str]) -> list[Document]:
    if not isinstance(wanted, str):
        return [servers.call(name, partial(Client.get, name=name)) for name in wanted]
    documents = servers.call(wanted, lambda client: list(client.list(wanted)))
    if not documents:
        message = f"no stored document's name starts with the prefix {wanted!r}; `xpaccel list` shows the names"
        raise NotFound(message, grpc.StatusCode.NOT_FOUND)
    return documents


def _infer(servers: Servers, table: Table, documents: Sequence[Document]) -> Columns:
    """The columns that one call over all documents would give, without a call so long.

    Names and order depend on all columns together, so a server settles them from the groups that add any.
    """
    seen: set[tuple[str, str]] = set()
    telling: list[Document] = []
    for group in groups(documents, GROUP_BYTES):
        found: set[tuple[str, str]] = set()
        for share in servers.share_out(group).values():
            found.update(servers.call(share[0].name, partial(_leaves, table=table, documents=share)).items())
        if not found <= seen:
            seen |= found
            telling += group
    telling = telling or [documents[0]]
    return servers.call(telling[0].name, partial(_describe, table=table, documents=telling))


def _describe(client: Client, table: Table, documents: Sequence[Document]) -> Columns:
    return client.columns(documents, table.rows, document_column=table.document_column, **table.bindings)


def _leaves(client: Client, table: Table, documents: Sequence[Document]) -> Columns:
    columns = _describe(client, table, documents)
    if columns == _ONLY_VALUE and not has_rows(client, table, documents):
        return {}
    return columns


def _schema(client: Client, table: Table, document: Document) -> pyarrow.Schema:
    # Named twice, it counts as a collection, in which a document without rows need not fit the columns.
    return client.table(
        [document] * 2, table.rows, table.columns, limit=0, document_column=table.document_column, **table.bindings
    ).schema


def _count_rows(access: Access, table: Table, documents: Sequence[Document]) -> dict[str, int]:
    def count(client: Client, document: Document) -> int:
        return client.count(document, table.rows, **table.bindings)

    with Servers(access) as servers:
        return {document.name: servers.call(document.name, partial(count, document=document)) for document in documents}
