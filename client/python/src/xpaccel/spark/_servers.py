"""Which server a document goes to, and what happens when a call fails."""

import hashlib
import random
from collections.abc import Callable, Iterable
from time import sleep
from typing import Self, TypeVar

import grpc

from .._client import Client
from .._errors import DeadlineExceeded, Error, NotFound, StaleRevision, Unauthenticated, Unavailable
from .._types import Document
from ._options import Access

_T = TypeVar("_T")

# The longest waits in seconds, one for each further try. New rows start both series again.
_PAUSES_WHEN_ALL_ARE_DOWN = (0.25, 0.5, 1.0, 2.0, 4.0)
_PAUSES_WHEN_OVERLOADED = (0.1, 0.2, 0.4, 0.8, 1.6, 3.2, *[5.0] * 24)
# With no reason from the server, these mean that the connection or a proxy broke.
_BROKEN = (grpc.StatusCode.INTERNAL, grpc.StatusCode.CANCELLED, grpc.StatusCode.UNKNOWN)


def ranking(servers: Iterable[str], name: str) -> list[str]:
    """The servers in the order that a name prefers. Adding or removing one moves only the names that it wins."""

    def score(server: str) -> bytes:
        return hashlib.sha256(f"{server.rpartition('://')[2]}\0{name}".encode()).digest()

    return sorted(servers, key=score)


class Servers:
    """The connections of one thread to the servers, and what it knows of their health.

    grpc survives neither a fork nor pickling, so each is made and closed inside one call from Spark.
    """

    def __init__(self, access: Access):
        self._access = access
        self._clients: dict[str, Client] = {}
        self._down: dict[str, Error] = {}
        self.note_progress()

    def __enter__(self) -> Self:
        return self

    def __exit__(self, *_: object) -> None:
        for client in self._clients.values():
            client.close()

    def choose(self, name: str, turn: int = 0) -> str:
        """The first server for this name that is not known to be down, from place `turn` in its ranking."""
        ranked = ranking(self._access.servers, name)
        turn %= len(ranked)
        return next(server for server in ranked[turn:] + ranked[:turn] if server not in self._down)

    def share_out(self, documents: Iterable[Document], turn: int = 0) -> dict[str, list[Document]]:
        """The documents of each server, in their order."""
        shares: dict[str, list[Document]] = {}
        for document in documents:
            shares.setdefault(self.choose(document.name, turn), []).append(document)
        return shares

    def client(self, server: str) -> Client:
        if server not in self._clients:
            access = self._access
            self._clients[server] = Client(server, token=access.token, tls_ca=access.tls_ca, timeout=access.timeout)
        return self._clients[server]

    def call(self, name: str, action: Callable[[Client], _T]) -> _T:
        """Runs `action` on the name's server, and again from its start for as long as `recover` allows."""
        while True:
            server = self.choose(name)
            try:
                result = action(self.client(server))
            except Error as error:
                self.recover(server, error)
            else:
                self.note_progress()
                return result

    def note_progress(self) -> None:
        self._down_pauses = iter(_PAUSES_WHEN_ALL_ARE_DOWN)
        self._overload_pauses = iter(_PAUSES_WHEN_OVERLOADED)

    def recover(self, server: str, error: Error, gave_rows: bool = False) -> None:
        """Returns when the work is worth another try, on the server that `choose` then gives. Otherwise it raises."""
        is_late = isinstance(error, DeadlineExceeded)
        if is_late and gave_rows:
            # The server works; the call was long, or Spark read it slowly.
            return
        if error.reason == "OVERLOADED":
            if not _wait(next(self._overload_pauses, None)):
                raise _explained(server, error) from None
        elif (
            isinstance(error, Unavailable)
            or (is_late and error.reason != "TIME_LIMIT")
            or (error.reason is None and error.code in _BROKEN)
        ):
            self._give_up_on(server, error)
        else:
            raise _explained(server, error) from None

    def _give_up_on(self, server: str, error: Error) -> None:
        self._down[server] = error
        # A new channel connects at once, where the old one would sit out grpc's own back-off.
        self._clients.pop(server).close()
        if len(self._down) < len(self._access.servers):
            return
        if not _wait(next(self._down_pauses, None)):
            causes = "".join(f"\n  {server}: {error}" for server, error in self._down.items())
            message = f"no server answers; check them, and the options 'servers', 'tls_ca' and 'timeout':{causes}"
            raise Unavailable(message, grpc.StatusCode.UNAVAILABLE, error.reason) from None
        self._down.clear()


def _wait(longest: float | None) -> bool:
    if longest is not None:
        # Tasks that were refused together should not come back together.
        sleep(longest * random.uniform(0.5, 1))
    return longest is not None


def _explained(server: str, error: Error) -> Error:
    """The error with its server, its reason and the way out, since Spark passes on only text."""
    advice = ""
    if isinstance(error, StaleRevision | NotFound):
        advice = "; a DataFrame keeps the revisions that it was loaded with, and every server must have them"
    elif isinstance(error, Unauthenticated):
        advice = "; set the option 'token_file' or 'token'"
    elif error.reason == "OVERLOADED":
        advice = "; run fewer tasks at once, or add servers"
    message = f"{error.reason or error.code.name} from {server}: {error}{advice}"
    return type(error)(message, error.code, error.reason)
