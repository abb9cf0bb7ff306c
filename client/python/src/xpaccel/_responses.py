"""From the messages of a stream to results, joining what the server had to cut."""

from collections.abc import Callable, Iterable, Iterator, Sequence
from typing import Any, Generic, TypeVar

import grpc

from ._errors import DataLoss, warn
from ._requests import KINDS
from ._types import Document, Explanation, Node, PathInfo, Scalar
from .v1 import xpaccel_pb2 as wire

_T = TypeVar("_T")

_KIND_NAMES = {number: name for name, number in KINDS.items()}


class Decoder(Generic[_T]):
    """Gives the results that each message completes, and at the end those that are left."""

    def __init__(self, feed: Callable[[Any], Iterable[_T]], end: Callable[[], Iterable[_T]] = tuple):
        self.feed = feed
        self.end = end


def document(message: wire.Document) -> Document:
    return Document(message.name, message.revision, message.node_count, message.height, message.index_bytes)


def listed(page: wire.ListDocumentsResponse, keep_going: bool) -> Iterator[Document]:
    if page.failures and not keep_going:
        raise DataLoss(page.failures[0].message, grpc.StatusCode.DATA_LOSS, page.failures[0].reason)
    warn(failure.message for failure in page.failures)
    return map(document, page.documents)


def stored(message: wire.PutDocumentResponse) -> Document:
    warn(message.warnings)
    return document(message.document)


def step_results() -> Decoder[list[int]]:
    index = None
    pending: list[int] = []

    def feed(message: wire.StepResponse) -> Iterator[list[int]]:
        nonlocal index, pending
        for part in message.results:
            if index is not None and part.context_index != index:
                yield pending
                pending = []
            index = part.context_index
            pending.extend(part.nodes)

    return Decoder(feed, lambda: [] if index is None else [pending])


def step_counts() -> Decoder[int]:
    return Decoder(lambda message: (result.count for result in message.results))


def window_ids() -> Decoder[int]:
    return Decoder(lambda message: message.nodes)


def nodes() -> Decoder[Node]:
    pieces: list[str] = []

    def feed(message: wire.GetNodesResponse) -> Iterator[Node]:
        for part in message.nodes:
            pieces.append(part.content)
            if not part.continued:
                parent = part.parent if part.HasField("parent") else None
                kind, content = _KIND_NAMES[part.kind], "".join(pieces)
                pieces.clear()
                yield Node(
                    part.id, kind, part.name, part.namespace_uri, parent, part.post, part.level, part.size, content
                )

    return Decoder(feed)


def query_items() -> Decoder[Node | Scalar]:
    """The nodes, or the scalar, of which a string may come in pieces."""
    described = nodes()

    def feed(message: wire.QueryResponse) -> Iterable[Node | Scalar]:
        warn(message.warnings)
        kind = message.value.WhichOneof("kind")
        return [getattr(message.value, kind)] if kind else described.feed(message)

    return Decoder(feed)


def query_value(items: list[Any]) -> list[Node] | Scalar:
    if not items or isinstance(items[0], Node):
        return items
    value: Scalar = "".join(items) if isinstance(items[0], str) else items[0]
    return value


def query_nodes() -> Decoder[Node]:
    return _of_node_set(nodes().feed)


def query_ids() -> Decoder[int]:
    return _of_node_set(lambda message: message.value.nodes.nodes)


def query_count() -> Decoder[int]:
    return _of_node_set(lambda message: [message.count])


def query_answer() -> Decoder[list[Node] | Scalar]:
    """The whole value, at the end."""
    decoder = query_items()
    items: list[Node | Scalar] = []

    def feed(message: wire.QueryResponse) -> tuple[()]:
        items.extend(decoder.feed(message))
        return ()

    return Decoder(feed, lambda: [query_value(items)])


def by_document(start: Callable[[], Decoder[_T]]) -> Decoder[tuple[str, _T]]:
    """Gives each document of a prefix a decoder of its own, and each result its document's name."""
    name = ""
    decoder = start()

    def end() -> list[tuple[str, _T]]:
        return [(name, result) for result in decoder.end()] if name else []

    def feed(message: wire.QueryResponse) -> Iterator[tuple[str, _T]]:
        nonlocal name, decoder
        warn_if_no_documents(message)
        if message.document != name:
            yield from end()
            name, decoder = message.document, start()
        if message.HasField("failure"):
            # What has arrived of this document is not its value.
            name = ""
            warn([message.failure.message])
        elif name:
            yield from ((name, result) for result in decoder.feed(message))
        else:
            warn(message.warnings)

    return Decoder(feed, end)


def warn_if_no_documents(message: wire.QueryResponse | wire.TableResponse) -> None:
    if message.HasField("document_count") and message.document_count == 0:
        warn(["no stored document's name starts with the prefix; list() shows the names"])


def _of_node_set(results: Callable[[wire.QueryResponse], Iterable[_T]]) -> Decoder[_T]:
    def feed(message: wire.QueryResponse) -> Iterable[_T]:
        warn(message.warnings)
        if (kind := message.value.WhichOneof("kind")) not in (None, "nodes"):
            raise TypeError(
                f"the expression gives a {kind.removesuffix('_value')}, not nodes; use query() or query_each()"
            )
        return results(message)

    return Decoder(feed)


def paths() -> Decoder[PathInfo]:
    def convert(info: wire.PathInfo) -> PathInfo:
        kind = _KIND_NAMES[info.kind]
        return PathInfo(info.path, kind, info.namespace_uri, info.count, info.min_fanout, info.max_fanout)

    return Decoder(lambda message: map(convert, message.paths))


def explanation_parts() -> Decoder[wire.ExplainResponse]:
    return Decoder(lambda message: [message])


def explanation(parts: Sequence[wire.ExplainResponse]) -> Explanation:
    return Explanation("".join(part.plan for part in parts), "".join(part.svg for part in parts))
