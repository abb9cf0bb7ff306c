"""From the arguments of a call to its request."""

import operator
import os
from collections.abc import Generator, Iterable, Mapping, Sequence
from contextlib import ExitStack
from io import BytesIO
from typing import Any, BinaryIO, TypeVar, get_args

from ._connection import read
from ._types import (
    Axis,
    Content,
    Contexts,
    ExplainOptions,
    File,
    Id,
    Kind,
    Prefix,
    PrefixOptions,
    QueryOptions,
    Range,
    Scalar,
    Source,
    Step,
    StepOptions,
    Target,
    WindowOptions,
)
from .v1 import xpaccel_pb2 as wire

_K = TypeVar("_K")
_V = TypeVar("_V")

_CHUNK_BYTES = 256 << 10
_AXES = {axis: wire.Axis.Value("AXIS_" + axis.upper().replace("-", "_")) for axis in get_args(Axis)}
KINDS = {kind: wire.NodeKind.Value("NODE_KIND_" + kind.upper().replace("-", "_")) for kind in get_args(Kind)}
_CONTENTS = {None: wire.CONTENT_UNSPECIFIED, "text": wire.CONTENT_STRING_VALUE, "xml": wire.CONTENT_XML}
_STRATEGIES = {"auto": wire.STRATEGY_UNSPECIFIED, "rtree": wire.STRATEGY_RTREE, "staircase": wire.STRATEGY_STAIRCASE}


def reference(document: Target) -> wire.DocumentRef:
    if isinstance(document, str):
        return wire.DocumentRef(name=document)
    if isinstance(document, Prefix):
        raise TypeError("this call takes one document; query_each, select_each, count_each and table take a Prefix")
    return wire.DocumentRef(name=document.name, revision=document.revision)


def query(
    document: Target, xpath: str, options: QueryOptions, content: Content | None = None, count_only: bool = False
) -> wire.QueryRequest:
    context = operator.index(options.get("context", 0))
    fields = _evaluation(document, options, QueryOptions)
    return _query(xpath, options, content, count_only, context_node=context, **fields)


def query_each(
    prefix: Prefix | str, xpath: str, options: PrefixOptions, content: Content | None = None, count_only: bool = False
) -> wire.QueryRequest:
    text = prefix.text if isinstance(prefix, Prefix) else prefix
    fields = settings(options, PrefixOptions)
    return _query(xpath, options, content, count_only, prefix=text, keep_going=options.get("keep_going"), **fields)


def _query(
    xpath: str, options: QueryOptions | PrefixOptions, content: Content | None, count_only: bool, **fields: Any
) -> wire.QueryRequest:
    limit = options.get("limit")
    return wire.QueryRequest(
        **fields,
        xpath=xpath,
        content=_choose("content", content, _CONTENTS),
        count_only=count_only,
        limit=limit or 0,
        # On the wire a limit of 0 is no limit, so this skips every node instead.
        offset=2**64 - 1 if limit == 0 else options.get("offset", 0),
    )


def explain(document: Target, xpath: str, options: ExplainOptions, analyze: bool, svg: bool) -> wire.ExplainRequest:
    context = operator.index(options.get("context", 0))
    evaluation = _evaluation(document, options, ExplainOptions)
    return wire.ExplainRequest(**evaluation, xpath=xpath, context_node=context, analyze=analyze, svg=svg)


def step(
    document: Target, contexts: Contexts, steps: Sequence[Step], options: StepOptions, count_only: bool = False
) -> wire.StepRequest:
    request = wire.StepRequest(**_evaluation(document, options, StepOptions), count_only=count_only)
    for context in contexts:
        request.contexts.add(nodes=_ids(context if isinstance(context, Iterable) else [context]))
    for one in steps:
        if not isinstance(one, Step):
            raise TypeError(f'a step is a Step, such as Step("child", "title"), not {one!r}')
        predicates = [one.predicates] if isinstance(one.predicates, str) else one.predicates
        request.steps.add(axis=_choose("axis", one.axis, _AXES), node_test=one.node_test, predicates=predicates)
    return request


def window(document: Target, options: WindowOptions) -> wire.WindowRequest:
    def between(ends: Range | None) -> wire.Range | None:
        return None if ends is None else wire.Range(min=ends[0], max=ends[1])

    return wire.WindowRequest(
        document=reference(document),
        bindings=_bindings(options, WindowOptions),
        pre=between(options.get("pre")),
        post=between(options.get("post")),
        parent=between(options.get("parent")),
        kind=_choose("kind", options["kind"], KINDS) if options.get("kind") else wire.NODE_KIND_UNSPECIFIED,
        name=options.get("name", ""),
    )


def nodes(document: Target, ids: Iterable[Id], content: Content | None) -> wire.GetNodesRequest:
    wanted = _choose("content", content, _CONTENTS)
    return wire.GetNodesRequest(document=reference(document), nodes=_ids(ids), content=wanted)


class Upload:
    """The messages of a put. grpc would swallow an error in reading the source, so it is kept and raised on exit."""

    def __init__(self, name: str, source: Source, dtd: File | None, encoding: str | None):
        subset = None if dtd is None else read(dtd)
        self._header = wire.PutDocumentRequest.Header(name=name, dtd=subset, encoding=encoding or "")
        self._failure: Exception | None = None
        self._opened = ExitStack()
        self._file: BinaryIO
        if isinstance(source, str) and source.lstrip().startswith("<") and not os.path.exists(source):
            raise ValueError("a str is a file's path; pass XML text as bytes, with .encode()")
        if isinstance(source, str | os.PathLike):
            self._file = self._opened.enter_context(open(source, "rb"))  # noqa: SIM115
        else:
            self._file = BytesIO(source) if isinstance(source, bytes | bytearray | memoryview) else source

    def __enter__(self) -> Generator[wire.PutDocumentRequest]:
        return self._messages()

    def __exit__(self, *_: object) -> None:
        self._opened.close()
        if self._failure:
            raise self._failure from None

    def _messages(self) -> Generator[wire.PutDocumentRequest]:
        yield wire.PutDocumentRequest(header=self._header)
        total = 0
        try:
            while chunk := self._file.read(_CHUNK_BYTES):
                if isinstance(chunk, str):
                    raise TypeError("open the file in binary mode: XML declares its own encoding")
                total += len(chunk)
                yield wire.PutDocumentRequest(chunk=chunk)
        except Exception as error:
            # Without a finish the server stores nothing.
            self._failure = error
            return
        yield wire.PutDocumentRequest(finish=wire.PutDocumentRequest.Finish(total_bytes=total))


def _choose(what: str, name: _K, choices: Mapping[_K, _V]) -> _V:
    if name not in choices:
        raise ValueError(f"{what} must be one of {', '.join(map(repr, choices))}, not {name!r}")
    return choices[name]


def _ids(ids: Iterable[Id]) -> list[int]:
    return list(map(operator.index, ids))


def _evaluation(document: Target, options: StepOptions, allowed: type) -> dict[str, Any]:
    return {"document": reference(document), **settings(options, allowed)}


def settings(options: StepOptions, allowed: type) -> dict[str, Any]:
    strategy = _choose("strategy", options.get("strategy", "auto"), _STRATEGIES)
    return {"bindings": _bindings(options, allowed), "strategy": strategy}


def _bindings(options: Mapping[str, Any], allowed: type) -> wire.Bindings:
    # A misspelt option would otherwise change the answer silently.
    if unknown := options.keys() - allowed.__annotations__.keys():
        raise TypeError(f"unknown option {min(unknown)!r}; this call takes {', '.join(allowed.__annotations__)}")
    variables = {name: _value(value) for name, value in (options.get("variables") or {}).items()}
    bindings = wire.Bindings(namespaces=options.get("namespaces"), variables=variables)
    default = options.get("default_namespace")
    if default == "auto":
        bindings.default_namespace_from_root = True
    elif default:
        bindings.default_namespace_uri = default
    return bindings


def _value(value: Scalar | Iterable[Id]) -> wire.Value:
    if isinstance(value, str):
        return wire.Value(string_value=value)
    if isinstance(value, bool):
        return wire.Value(boolean_value=value)
    if isinstance(value, int | float):
        return wire.Value(number_value=value)
    if isinstance(value, bytes) or not isinstance(value, Iterable):
        raise TypeError(f"a variable is a str, a number, a bool or a list of nodes, not {type(value).__name__}")
    return wire.Value(nodes=wire.NodeSequence(nodes=_ids(value)))
