"""The blocking client."""

import builtins
from collections.abc import Generator, Iterable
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


class Client(Connection):
    """A connection to one server, which threads may share.

    `address` is HOST:PORT, or https://HOST:PORT for TLS. `tls_ca` turns TLS on too, and replaces the trusted
    certificates. `timeout` is in seconds, for each call. A method that returns a generator makes its call when
    iteration starts, and cancels it when the generator is closed or dropped.
    """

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
        self._channel: grpc.Channel = open_channel(grpc, address, tls_ca, gzip)
        self._stub = AcceleratorServiceStub(self._channel)

    def close(self) -> None:
        """Ends the connection and its calls."""
        self._channel.close()

    def __enter__(self) -> Self:
        return self

    def __exit__(self, *_: object) -> None:
        self.close()

    def put(self, name: str, source: Source, *, dtd: File | None = None, encoding: str | None = None) -> Document:
        """Stores XML (plain, gzip or zstd) or an index, from bytes, a path or a binary file, whole or not at all."""
        with requests.Upload(name, source, dtd, encoding) as messages:
            return responses.stored(self._call(self._stub.PutDocument, messages))

    def get(self, name: str) -> Document:
        """Describes the current revision of a document."""
        response = self._call(self._stub.GetDocument, wire.GetDocumentRequest(name=name))
        return responses.document(response.document)

    def list(self, prefix: str = "", *, keep_going: bool = False) -> Generator[Document]:
        """The documents whose names start with `prefix`, in name order.

        A damaged record raises `DataLoss`, or with `keep_going` is left out with a `ServerWarning`.
        """
        request = wire.ListDocumentsRequest(prefix=prefix)
        while True:
            page = self._call(self._stub.ListDocuments, request)
            yield from responses.listed(page, keep_going)
            if not page.next_page_token:
                return
            request.page_token = page.next_page_token

    def delete(self, document: Target) -> None:
        """Removes a document: by name, or by `Document` only if that revision is still the current one."""
        self._call(self._stub.DeleteDocument, wire.DeleteDocumentRequest(document=requests.reference(document)))

    def query(
        self, document: Target, xpath: str, *, content: Content = "text", **options: Unpack[QueryOptions]
    ) -> builtins.list[Node] | Scalar:
        """The value of any expression: a list of nodes, a string, a number or a boolean."""
        request = requests.query(document, xpath, options, content)
        items = self._stream(self._stub.Query, request, responses.query_items())
        return responses.query_value(list(items))

    def select(
        self, document: Target, xpath: str, *, content: Content = "text", **options: Unpack[QueryOptions]
    ) -> Generator[Node]:
        """The nodes that an expression selects, as they arrive."""
        request = requests.query(document, xpath, options, content)
        return self._stream(self._stub.Query, request, responses.query_nodes())

    def ids(self, document: Target, xpath: str, **options: Unpack[QueryOptions]) -> Generator[int]:
        """The ids of the nodes that an expression selects, as they arrive."""
        return self._stream(self._stub.Query, requests.query(document, xpath, options), responses.query_ids())

    def count(self, document: Target, xpath: str, **options: Unpack[QueryOptions]) -> int:
        """The number of nodes that an expression selects."""
        request = requests.query(document, xpath, options, count_only=True)
        return sum(self._stream(self._stub.Query, request, responses.query_count()))

    def query_each(
        self, prefix: Prefix | str, xpath: str, *, content: Content = "text", **options: Unpack[PrefixOptions]
    ) -> Generator[tuple[str, builtins.list[Node] | Scalar]]:
        """The name and the value of each document under a prefix, but for those whose paths rule out a match."""
        request = requests.query_each(prefix, xpath, options, content)
        return self._stream(self._stub.Query, request, responses.by_document(responses.query_answer))

    def select_each(
        self, prefix: Prefix | str, xpath: str, *, content: Content = "text", **options: Unpack[PrefixOptions]
    ) -> Generator[tuple[str, Node]]:
        """The nodes that an expression selects under a prefix, each after its document's name, as they arrive."""
        request = requests.query_each(prefix, xpath, options, content)
        return self._stream(self._stub.Query, request, responses.by_document(responses.query_nodes))

    def count_each(
        self, prefix: Prefix | str, xpath: str, **options: Unpack[PrefixOptions]
    ) -> Generator[tuple[str, int]]:
        """Like `query_each`, with only the number of nodes."""
        request = requests.query_each(prefix, xpath, options, count_only=True)
        return self._stream(self._stub.Query, request, responses.by_document(responses.query_count))

    def step(
        self, document: Target, contexts: Contexts, *steps: Step, **options: Unpack[StepOptions]
    ) -> Generator[builtins.list[int]]:
        """Takes the steps from each context, a node or a sequence of them, and gives each one's ids in turn."""
        request = requests.step(document, contexts, steps, options)
        return self._stream(self._stub.Step, request, responses.step_results())

    def step_counts(
        self, document: Target, contexts: Contexts, *steps: Step, **options: Unpack[StepOptions]
    ) -> Generator[int]:
        """Like `step`, with only the number of nodes for each context."""
        request = requests.step(document, contexts, steps, options, count_only=True)
        return self._stream(self._stub.Step, request, responses.step_counts())

    def window(self, document: Target, **options: Unpack[WindowOptions]) -> Generator[int]:
        """The ids of the nodes inside a window, in document order."""
        return self._stream(self._stub.Window, requests.window(document, options), responses.window_ids())

    def nodes(self, document: Target, ids: Iterable[Id], *, content: Content | None = "text") -> Generator[Node]:
        """Describes nodes, in the order asked for."""
        return self._stream(self._stub.GetNodes, requests.nodes(document, ids, content), responses.nodes())

    def paths(self, document: Target) -> Generator[PathInfo]:
        """The document's distinct paths, parents first."""
        request = wire.GetPathSummaryRequest(document=requests.reference(document))
        return self._stream(self._stub.GetPathSummary, request, responses.paths())

    def explain(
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
        return responses.explanation(list(parts))

    def table(
        self, documents: Targets, rows: str, columns: Columns | None = None, **options: Unpack[TableOptions]
    ) -> "pyarrow.Table":
        """A row for each node that `rows` selects. With no `columns`, each attribute and leaf below them is one."""
        request = tables.request(documents, rows, columns, options)
        return tables.whole(self._stream(self._stub.Table, request, tables.data()))

    def table_batches(
        self, documents: Targets, rows: str, columns: Columns | None = None, **options: Unpack[TableOptions]
    ) -> "Generator[pyarrow.RecordBatch]":
        """Like `table`, in batches as they arrive."""
        request = tables.request(documents, rows, columns, options)
        return tables.batches(self._stream(self._stub.Table, request, tables.data()))

    def columns(self, documents: Targets, rows: str, **options: Unpack[TableOptions]) -> dict[str, str]:
        """The columns that `table` takes when it is given none."""
        request = tables.request(documents, rows, None, options)
        request.describe_only = True
        return dict(self._stream(self._stub.Table, request, tables.described()))

    def _call(self, method: Any, request: object) -> Any:
        with translated():
            return method(request, **self._call_options)

    def _stream(self, method: Any, request: object, decoder: responses.Decoder[_T]) -> Generator[_T]:
        with translated():
            call = method(request, **self._call_options)
            try:
                for message in call:
                    yield from decoder.feed(message)
            finally:
                call.cancel()
        yield from decoder.end()
