"""The Table call: from its arguments to its request, and from its bytes to pyarrow, which is imported on first use."""

import io
from collections.abc import Generator, Iterable, Mapping
from types import ModuleType
from typing import TYPE_CHECKING

from . import _requests as requests
from ._errors import warn
from ._responses import Decoder, warn_if_no_documents
from ._types import Columns, Document, Prefix, TableOptions, Targets
from .v1 import xpaccel_pb2 as wire

if TYPE_CHECKING:
    import pyarrow
    from _typeshed import WriteableBuffer


def request(documents: Targets, rows: str, columns: Columns | None, options: TableOptions) -> wire.TableRequest:
    is_single = isinstance(documents, str | Document)
    message = wire.TableRequest(
        **requests.settings(options, TableOptions),
        rows=rows,
        columns=map(_column, _items(columns or {})),
        offset=options.get("offset", 0),
        limit=options.get("limit"),
        document_column=options.get("document_column", None if is_single else "document") or "",
        keep_going=options.get("keep_going", False),
    )
    if isinstance(documents, Prefix):
        message.prefix = documents.text
    else:
        named = [documents] if isinstance(documents, str | Document) else documents
        message.documents.extend(map(requests.reference, named))
    return message


def _items(columns: Columns) -> Iterable[tuple[str, str]]:
    if not isinstance(columns, Mapping):
        raise TypeError('columns is a dict such as {"id": "@id", "age:int": "profile/age"}')
    return columns.items()


def _column(item: tuple[str, str]) -> wire.Column:
    label, xpath = item
    name, colon, kind = label.rpartition(":")
    return wire.Column(name=name, type=kind, xpath=xpath) if colon else wire.Column(name=label, xpath=xpath)


def data() -> Decoder[bytes]:
    def feed(message: wire.TableResponse) -> list[bytes]:
        warn([remark.message for remark in message.failures] + [remark.message for remark in message.hints])
        warn_if_no_documents(message)
        return [message.data]

    return Decoder(feed)


def described() -> Decoder[tuple[str, str]]:
    def feed(message: wire.TableResponse) -> list[tuple[str, str]]:
        warn(failure.message for failure in message.failures)
        warn_if_no_documents(message)
        return [(f"{column.name}:{column.type}", column.xpath) for column in message.columns]

    return Decoder(feed)


def arrow() -> ModuleType:
    try:
        import pyarrow.ipc
    except ImportError as error:
        raise ImportError("tables need pyarrow: pip install 'xpaccel[arrow]'") from error
    module: ModuleType = pyarrow
    return module


def whole(pieces: Iterable[bytes]) -> "pyarrow.Table":
    return arrow().ipc.open_stream(b"".join(pieces)).read_all()


def batches(pieces: Generator[bytes]) -> "Generator[pyarrow.RecordBatch]":
    try:
        yield from arrow().ipc.open_stream(io.BufferedReader(_Pieces(pieces)))
        # The call's status comes after the end of the Arrow stream.
        for _ in pieces:
            pass
    finally:
        pieces.close()


class _Pieces(io.RawIOBase):
    """A file that reads one piece after another."""

    def __init__(self, pieces: Generator[bytes]):
        self._pieces = pieces
        self._piece = io.BytesIO()

    def readable(self) -> bool:
        return True

    def readinto(self, buffer: "WriteableBuffer") -> int:
        while not (count := self._piece.readinto(buffer)) and (piece := next(self._pieces, None)) is not None:
            self._piece = io.BytesIO(piece)
        return count
