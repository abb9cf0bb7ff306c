"""The Python client of xpaccel.

with xpaccel.Client("127.0.0.1:50051") as client:
    client.put("books", "books.xml")
    for node in client.select("books", "//book[price < 20]/title"):
        print(node.content)
"""

from ._async_client import AsyncClient
from ._client import Client
from ._errors import (
    DataLoss,
    DeadlineExceeded,
    Error,
    InvalidArgument,
    NodeOutOfRange,
    NotFound,
    PermissionDenied,
    ResourceExhausted,
    ServerWarning,
    StaleRevision,
    Unauthenticated,
    Unavailable,
)
from ._types import Document, Explanation, Node, PathInfo, Prefix, Step

__all__ = [
    "AsyncClient",
    "Client",
    "DataLoss",
    "DeadlineExceeded",
    "Document",
    "Error",
    "Explanation",
    "InvalidArgument",
    "Node",
    "NodeOutOfRange",
    "NotFound",
    "PathInfo",
    "PermissionDenied",
    "Prefix",
    "ResourceExhausted",
    "ServerWarning",
    "StaleRevision",
    "Step",
    "Unauthenticated",
    "Unavailable",
]
