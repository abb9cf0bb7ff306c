"""Failed calls as exceptions, and the server's remarks as warnings."""

import inspect
import warnings
from collections.abc import Iterable, Iterator
from contextlib import contextmanager
from typing import Any

import grpc


class Error(Exception):
    """A failed call. Its text is the server's message."""

    def __init__(self, message: str, code: grpc.StatusCode = grpc.StatusCode.UNKNOWN, reason: str | None = None):
        super().__init__(message)
        self.code = code
        """The gRPC status code."""
        self.reason = reason
        """The machine-readable cause, such as "INVALID_XPATH". A failure of the transport has none."""


class InvalidArgument(Error):
    """The expression, the XML or another part of the request is wrong."""


class NotFound(Error):
    """There is no document with that name."""


class StaleRevision(Error):
    """The document has been replaced since the revision asked for."""


class NodeOutOfRange(Error):
    """The document has no node with that id."""


class ResourceExhausted(Error):
    """The call passed a limit, or the server is overloaded."""


class DeadlineExceeded(Error):
    """The call's timeout or the server's time limit passed."""


class Unauthenticated(Error):
    """The token is missing or unknown."""


class PermissionDenied(Error):
    """The token may only read."""


class DataLoss(Error):
    """The stored document is damaged."""


class Unavailable(Error):
    """The server cannot be reached, or is stopping."""


class ServerWarning(UserWarning):
    """A remark of the server, such as that a name exists only in a namespace."""


_BY_CODE: dict[grpc.StatusCode, type[Error]] = {
    grpc.StatusCode.INVALID_ARGUMENT: InvalidArgument,
    grpc.StatusCode.NOT_FOUND: NotFound,
    grpc.StatusCode.FAILED_PRECONDITION: StaleRevision,
    grpc.StatusCode.OUT_OF_RANGE: NodeOutOfRange,
    grpc.StatusCode.RESOURCE_EXHAUSTED: ResourceExhausted,
    grpc.StatusCode.DEADLINE_EXCEEDED: DeadlineExceeded,
    grpc.StatusCode.UNAUTHENTICATED: Unauthenticated,
    grpc.StatusCode.PERMISSION_DENIED: PermissionDenied,
    grpc.StatusCode.DATA_LOSS: DataLoss,
    grpc.StatusCode.UNAVAILABLE: Unavailable,
}


@contextmanager
def translated() -> Iterator[None]:
    """Raises an `Error` in place of grpc's."""
    try:
        yield
    except grpc.RpcError as error:
        # The blocking and the asyncio errors have the same methods, but no common type that says so.
        failed: Any = error
        reason = next((value for key, value in failed.trailing_metadata() or () if key == "xpaccel-reason"), None)
        message = failed.details()
        if failed.code() == grpc.StatusCode.UNAVAILABLE and reason is None:
            message += "; check that `xpaccel serve` runs at that address, and that https:// is used only if it has TLS"
        raise _BY_CODE.get(failed.code(), Error)(message, failed.code(), reason) from None


def warn(messages: Iterable[str]) -> None:
    """Issues the warnings at the caller's line, the first outside this package."""
    for message in messages:
        frame, level = inspect.currentframe(), 1
        while frame and frame.f_globals.get("__package__") == __package__:
            frame, level = frame.f_back, level + 1
        warnings.warn(message, ServerWarning, stacklevel=level)
