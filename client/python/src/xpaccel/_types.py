"""What calls take and return."""

import os
from collections.abc import Iterable, Mapping, Sequence
from dataclasses import dataclass
from typing import BinaryIO, Literal, TypeAlias, TypedDict

Axis: TypeAlias = Literal[
    "child",
    "descendant",
    "descendant-or-self",
    "parent",
    "ancestor",
    "ancestor-or-self",
    "following",
    "preceding",
    "following-sibling",
    "preceding-sibling",
    "attribute",
    "self",
    "namespace",
]
Kind: TypeAlias = Literal["document", "element", "attribute", "text", "comment", "processing-instruction", "namespace"]
Content: TypeAlias = Literal["text", "xml"]
Scalar: TypeAlias = str | float | bool
Range: TypeAlias = tuple[int | None, int | None]
File: TypeAlias = bytes | str | os.PathLike[str]
"""A file's content, or its path."""
Source: TypeAlias = File | BinaryIO


@dataclass(frozen=True, slots=True)
class Document:
    """One revision of a stored document. Given in place of a name, it ties a call to that revision."""

    name: str
    revision: int
    node_count: int
    height: int
    index_bytes: int


@dataclass(frozen=True, slots=True)
class Node:
    """A node. It can be given wherever an id is."""

    id: int
    kind: Kind
    name: str
    namespace_uri: str
    parent: int | None
    post: int
    level: int
    size: int
    content: str
    """Its string value or its XML, as the call asked."""

    def __index__(self) -> int:
        return self.id


@dataclass(frozen=True, slots=True)
class Step:
    """A location step, such as `Step("child", "book", ["price < 20"])`."""

    axis: Axis
    node_test: str = "node()"
    predicates: str | Sequence[str] = ()


@dataclass(frozen=True, slots=True)
class PathInfo:
    """A distinct path: the nodes on it, and the least and the most of them under one parent."""

    path: str
    kind: Kind
    namespace_uri: str
    count: int
    min_fanout: int
    max_fanout: int


@dataclass(frozen=True, slots=True)
class Explanation:
    """A query's plan, and its picture if that was asked for."""

    plan: str
    svg: str


@dataclass(frozen=True, slots=True)
class Prefix:
    """Every document whose name starts with this text."""

    text: str


Target: TypeAlias = str | Document
Targets: TypeAlias = Target | Iterable[Target] | Prefix
Columns: TypeAlias = Mapping[str, str]
"""XPath by `NAME` or `NAME:TYPE`."""
Id: TypeAlias = int | Node
Contexts: TypeAlias = Iterable[Id | Iterable[Id]]


class Names(TypedDict, total=False):
    """What the prefixes of names mean."""

    namespaces: Mapping[str, str]
    default_namespace: str
    """The namespace of unprefixed element names; "auto" takes the root element's."""


class StepOptions(Names, total=False):
    variables: Mapping[str, Scalar | Iterable[Id]]
    strategy: Literal["auto", "rtree", "staircase"]


class ExplainOptions(StepOptions, total=False):
    context: Id


class QueryOptions(ExplainOptions, total=False):
    limit: int | None
    offset: int


class PrefixOptions(StepOptions, total=False):
    limit: int | None
    offset: int
    """Both count the nodes of each document."""
    keep_going: bool
    """Leaves a bad document out with a `ServerWarning`, instead of failing."""


class TableOptions(StepOptions, total=False):
    limit: int | None
    offset: int
    """Both count the rows of each document."""
    document_column: str | None
    """The name of a first column that holds each row's document: "document" unless one document is given."""
    keep_going: bool
    """Leaves a bad document out with a `ServerWarning`, instead of failing."""


class WindowOptions(Names, total=False):
    """Ranges include both ends, and `None` leaves one open."""

    pre: Range
    post: Range
    parent: Range
    kind: Kind
    name: str
