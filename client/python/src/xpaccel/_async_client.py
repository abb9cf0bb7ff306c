"""The asyncio client."""

import asyncio
import builtins
from collections.abc import AsyncGenerator, Iterable, Iterator
from typing import TYPE_CHECKING, Any, Self, TypeVar, Unpack

import grpc

from . import _requests as requests
from . import _responses as responses
from . import _tables as tables
from ._connection import DEFAULT_ADDRESS, Connection, open_channel
from ._errors import translated
from ._types import (
    Columns,
    Content,
    Contexts,
    Document,
    ExplainOptions,
    Explanation,
    File,
    Id,
    Node,
    PathInfo,
    Prefix,
    PrefixOptions,
    QueryOptions,
    Scalar,
    Source,
    Step,
    StepOptions,
    TableOptions,
    Target,
    Targets,
    WindowOptions,
)
from .v1 import xpaccel_pb2 as wire
from .v1.xpaccel_pb2_grpc import AcceleratorServiceStub

if TYPE_CHECKING:
    import pyarrow

_T = TypeVar("_T")


class AsyncClient(Connection):
    """`Client` for asyncio: its methods are coroutines, and its generators asynchronous. Make it inside the loop."""

    def __init__(
        self,
        address: str = DEFAULT_ADDRESS,
        *,
        token: str | None = None,
        tls_ca: File | None = None,
        timeout: float | None = None,
        gzip: bool = False,
    ):
        super().__init__(token, timeout)
        self._channel: grpc.aio.Channel = open_channel(grpc.aio, address, tls_ca, gzip)
        self._stub = AcceleratorServiceStub(self._channel)

    async def close(self) -> None:
        """Ends the connection and its calls."""
        await self._channel.close()

    async def __aenter__(self) -> Self:
        return self

    async def __aexit__(self, *_: object) -> None:
        await self.close()

    async def put(self, name: str, source: Source, *, dtd: File | None = None, encoding: str | None = None) -> Document:
        """Stores XML (plain, gzip or zstd) or an index, from bytes, a path or a binary file, whole or not at all."""
        with requests.Upload(name, source, dtd, encoding) as messages:
            return responses.stored(await self._call(self._stub.PutDocument, _in_thread(messages)))

    async def get(self, name: str) -> Document:
        """Describes the current revision of a document."""
        response = await self._call(self._stub.GetDocument, wire.GetDocumentRequest(name=name))
        return responses.document(response.document)

    async def list(self, prefix: str = "", *, keep_going: bool = False) -> AsyncGenerator[Document]:
        """The documents whose names start with `prefix`, in name order.

        A damaged record raises `DataLoss`, or with `keep_going` is left out with a `ServerWarning`.
        """
        request = wire.ListDocumentsRequest(prefix=prefix)
        while True:
            page = await self._call(self._stub.ListDocuments, request)
            for document in responses.listed(page, keep_going):
                yield document
            if not page.next_page_token:
                return
            request.page_token = page.next_page_token

    async def delete(self, document: Target) -> None:
        """Removes a document: by name, or by `Document` only if that revision is still the current one."""
        await self._call(self._stub.DeleteDocument, wire.DeleteDocumentRequest(document=requests.reference(document)))

    async def query(
        self, document: Target, xpath: str, *, content: Content = "text", **options: Unpack[QueryOptions]
    ) -> builtins.list[Node] | Scalar:
        """The value of any expression: a list of nodes, a string, a number or a boolean."""
        request = requests.query(document, xpath, options, content)
        items = self._stream(self._stub.Query, request, responses.query_items())
        return responses.query_value([item async for item in items])

    def select(
        self, document: Target, xpath: str, *, content: Content = "text", **options: Unpack[QueryOptions]
    ) -> AsyncGenerator[Node]:
        """The nodes that an expression selects, as they arrive."""
        request = requests.query(document, xpath, options, content)
        return self._stream(self._stub.Query, request, responses.query_nodes())

    def ids(self, document: Target, xpath: str, **options: Unpack[QueryOptions]) -> AsyncGenerator[int]:
        """The ids of the nodes that an expression selects, as they arrive."""
        return self._stream(self._stub.Query, requests.query(document, xpath, options), responses.query_ids())

    async def count(self, document: Target, xpath: str, **options: Unpack[QueryOptions]) -> int:
        """The number of nodes that an expression selects."""
        request = requests.query(document, xpath, options, count_only=True)
        return sum([count async for count in self._stream(self._stub.Query, request, responses.query_count())])

    def query_each(
        self, prefix: Prefix | str, xpath: str, *, content: Content = "text", **options: Unpack[PrefixOptions]
    ) -> AsyncGenerator[tuple[str, builtins.list[Node] | Scalar]]:
        """The name and the value of each document under a prefix, but for those whose paths rule out a match."""
        request = requests.query_each(prefix, xpath, options, content)
        return self._stream(self._stub.Query, request, responses.by_document(responses.query_answer))

    def select_each(
        self, prefix: Prefix | str, xpath: str, *, content: Content = "text", **options: Unpack[PrefixOptions]
    ) -> AsyncGenerator[tuple[str, Node]]:
        """The nodes that an expression selects under a prefix, each after its document's name, as they arrive."""
        request = requests.query_each(prefix, xpath, options, content)
        return self._stream(self._stub.Query, request, responses.by_document(responses.query_nodes))

    def count_each(
        self, prefix: Prefix | str, xpath: str, **options: Unpack[PrefixOptions]
    ) -> AsyncGenerator[tuple[str, int]]:
        """Like `query_each`, with only the number of nodes."""
        request = requests.query_each(prefix, xpath, options, count_only=True)
        return self._stream(self._stub.Query, request, responses.by_document(responses.query_count))

    def step(
        self, document: Target, contexts: Contexts, *steps: Step, **options: Unpack[StepOptions]
    ) -> AsyncGenerator[builtins.list[int]]:
        """Takes the steps from each context, a node or a sequence of them, and gives each one's ids in turn."""
        request = requests.step(document, contexts, steps, options)
        return self._stream(self._stub.Step, request, responses.step_results())

    def step_counts(
        self, document: Target, contexts: Contexts, *steps: Step, **options: Unpack[StepOptions]
    ) -> AsyncGenerator[int]:
        """Like `step`, with only the number of nodes for each context."""
        request = requests.step(document, contexts, steps, options, count_only=True)
        return self._stream(self._stub.Step, request, responses.step_counts())

    def window(self, document: Target, **options: Unpack[WindowOptions]) -> AsyncGenerator[int]:
        """The ids of the nodes inside a window, in document order."""
        return self._stream(self._stub.Window, requests.window(document, options), responses.window_ids())

    def nodes(self, document: Target, ids: Iterable[Id], *, content: Content | None = "text") -> AsyncGenerator[Node]:
        """Describes nodes, in the order asked for."""
        return self._stream(self._stub.GetNodes, requests.nodes(document, ids, content), responses.nodes())

    def paths(self, document: Target) -> AsyncGenerator[PathInfo]:
        """The document's distinct paths, parents first."""
        request = wire.GetPathSummaryRequest(document=requests.reference(document))
        return self._stream(self._stub.GetPathSummary, request, responses.paths())

    async def explain(
        self,
        document: Target,
        xpath: str,
        *,
        analyze: bool = False,
        svg: bool = False,
        **options: Unpack[ExplainOptions],
    ) -> Explanation:
        """How an expression is evaluated. `analyze` runs it too, and `svg` draws it."""
        request = requests.explain(document, xpath, options, analyze, svg)
        parts = self._stream(self._stub.Explain, request, responses.explanation_parts())
        return responses.explanation([part async for part in parts])

    async def table(
        self, documents: Targets, rows: str, columns: Columns | None = None, **options: Unpack[TableOptions]
    ) -> "pyarrow.Table":
        """A row for each node that `rows` selects. With no `columns`, each attribute and leaf below them is one."""
        request = tables.request(documents, rows, columns, options)
        return tables.whole([piece async for piece in self._stream(self._stub.Table, request, tables.data())])

    async def table_batches(
        self, documents: Targets, rows: str, columns: Columns | None = None, **options: Unpack[TableOptions]
    ) -> "AsyncGenerator[pyarrow.RecordBatch]":
        """Like `table`, in batches as they arrive."""
        pieces = self._stream(self._stub.Table, tables.request(documents, rows, columns, options), tables.data())
        loop = asyncio.get_running_loop()

        async def pull() -> bytes | None:
            return await anext(pieces, None)

        # pyarrow reads only from what blocks, so it runs in a thread that asks this loop for each piece.
        pulled = (piece for piece in iter(lambda: asyncio.run_coroutine_threadsafe(pull(), loop).result(), None))
        async for batch in _in_thread(tables.batches(pulled)):
            yield batch

    async def columns(self, documents: Targets, rows: str, **options: Unpack[TableOptions]) -> dict[str, str]:
        """The columns that `table` takes when it is given none."""
        request = tables.request(documents, rows, None, options)
        request.describe_only = True
        return dict([column async for column in self._stream(self._stub.Table, request, tables.described())])

    async def _call(self, method: Any, request: object) -> Any:
        with translated():
            return await method(request, **self._call_options)

    async def _stream(self, method: Any, request: object, decoder: responses.Decoder[_T]) -> AsyncGenerator[_T]:
        with translated():
            call = method(request, **self._call_options)
            try:
                async for message in call:
                    for result in decoder.feed(message):
                        yield result
            finally:
                call.cancel()
        for result in decoder.end():
            yield result


async def _in_thread(items: Iterator[_T]) -> AsyncGenerator[_T]:
    """Reads a blocking source without blocking the loop."""
    while (item := await asyncio.to_thread(next, items, None)) is not None:
        yield item
