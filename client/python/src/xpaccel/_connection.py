"""What the blocking and the asyncio client share of a connection."""

import copy
from pathlib import Path
from typing import Any, Self

import grpc

from ._types import File

DEFAULT_ADDRESS = "127.0.0.1:50051"
# Only a name or URI of several megabytes makes a message large, and it should still arrive.
_OPTIONS = [("grpc.max_receive_message_length", -1)]


def read(file: File) -> bytes:
    return file if isinstance(file, bytes) else Path(file).read_bytes()


def open_channel(api: Any, address: str, tls_ca: File | None, gzip: bool) -> Any:
    """Opens a channel of `api`, which is `grpc` or `grpc.aio`."""
    if not isinstance(address, str):
        raise TypeError(f'an address is text such as "{DEFAULT_ADDRESS}", not {address!r}')
    scheme, _, target = address.rpartition("://")
    if scheme not in ("", "http", "https"):
        raise ValueError(f"{address!r} is not a server's address; write HOST:PORT, or https://HOST:PORT for TLS")
    if scheme == "http" and tls_ca is not None:
        raise ValueError(f"{address} has no TLS; write https://")
    target = target.rstrip("/")
    compression = grpc.Compression.Gzip if gzip else None
    if scheme != "https" and tls_ca is None:
        return api.insecure_channel(target, _OPTIONS, compression)
    credentials = grpc.ssl_channel_credentials(None if tls_ca is None else read(tls_ca))
    return api.secure_channel(target, credentials, _OPTIONS, compression)


class Connection:
    def __init__(self, token: str | None, timeout: float | None):
        # A token read from a file ends in a newline.
        token = token and token.strip()
        if token is not None and not (token and token.isascii() and token.isprintable()):
            raise ValueError("a token must be printable ASCII")
        metadata = () if token is None else (("authorization", f"Bearer {token}"),)
        self._call_options: dict[str, Any] = {"metadata": metadata, "timeout": timeout}

    def with_timeout(self, seconds: float | None) -> Self:
        """A client on the same connection whose calls each end after `seconds`, on the server too."""
        client = copy.copy(self)
        client._call_options = {**self._call_options, "timeout": seconds}
        return client
