"""From Spark's options, which are all text, to checked values. No error repeats what could be a token."""

import difflib
import json
import re
from collections.abc import Mapping
from dataclasses import dataclass, field
from pathlib import Path
from typing import Any

from .._types import Columns, StepOptions

_NAMES = (
    *("servers", "prefix", "documents", "rows", "columns", "document_column"),
    *("namespaces", "default_namespace", "variables", "token", "token_file", "tls_ca", "partition_size", "timeout"),
)
_ADDRESS = re.compile(r"(https?://)?(\[[0-9a-fA-F:.]+\]|[\w.-]+):\d{1,5}/?")
_UNITS = {"": 1, "b": 1, "kb": 10**3, "mb": 10**6, "gb": 10**9, "kib": 1 << 10, "mib": 1 << 20, "gib": 1 << 30}
_LONGEST_TIMEOUT = 1_000_000


@dataclass(frozen=True)
class Access:
    """How to reach the servers. Files are read already, since executors may not have them."""

    servers: tuple[str, ...]
    token: str | None = field(repr=False)
    tls_ca: bytes | None = field(repr=False)
    timeout: float


@dataclass(frozen=True)
class Table:
    """What to take from each document."""

    rows: str
    columns: Columns | None
    document_column: str | None
    bindings: StepOptions


@dataclass(frozen=True)
class Options:
    access: Access
    table: Table
    documents: str | list[str]
    """A prefix, or names."""
    partition_bytes: int


def parse(options: Mapping[str, str]) -> Options:
    for name in options:
        if name not in _NAMES:
            close = difflib.get_close_matches(name, _NAMES, 1)
            advice = f"did you mean {close[0]!r}?" if close else f"the options are {', '.join(_NAMES)}"
            raise ValueError(f"xpaccel has no option {name!r}; {advice}")
    access = Access(_servers(options), _token(options), _tls_ca(options), _timeout(options))
    if access.tls_ca and any(server.startswith("http://") for server in access.servers):
        raise ValueError("the option 'tls_ca' asks for TLS, but 'servers' has an http:// address; write https://")
    return Options(access, _table(options), _documents(options), _partition_bytes(options))


def _bad(name: str, wanted: str) -> ValueError:
    return ValueError(f"the option {name!r} must be {wanted}")


def _servers(options: Mapping[str, str]) -> tuple[str, ...]:
    servers = [server.strip() for server in options.get("servers", "").split(",")]
    if not all(map(_ADDRESS.fullmatch, servers)):
        raise _bad("servers", "addresses with commas between them, each HOST:PORT, or https://HOST:PORT for TLS")
    return tuple(dict.fromkeys(server.rstrip("/") for server in servers))


def _file(options: Mapping[str, str], name: str) -> bytes:
    try:
        return Path(options[name]).read_bytes()
    except OSError as error:
        cause = error.strerror
    # Raised out here, so that the first error, which has the path, is not chained to it.
    raise _bad(name, f"the path of a file that the driver can read: {cause}")


def _token(options: Mapping[str, str]) -> str | None:
    if "token" in options and "token_file" in options:
        raise ValueError("the options 'token' and 'token_file' exclude each other; leave one out")
    if "token_file" in options:
        # A server's file has a second line while its token is rotated.
        name, token = "token_file", _file(options, "token_file").decode("latin-1").strip().partition("\n")[0].strip()
    elif "token" in options:
        name, token = "token", options["token"].strip()
    else:
        return None
    if not (token and token.isascii() and token.isprintable()):
        raise ValueError(f"the option {name!r} must give a token of printable ASCII that is not empty")
    return token


def _tls_ca(options: Mapping[str, str]) -> bytes | None:
    if "tls_ca" not in options:
        return None
    pem = _file(options, "tls_ca")
    if b"-----BEGIN CERTIFICATE-----" not in pem:
        raise _bad("tls_ca", "the path of a file with PEM certificates, and this one has none")
    return pem


def _timeout(options: Mapping[str, str]) -> float:
    found = re.fullmatch(r"(\d+(?:\.\d+)?) ?s?", options.get("timeout", "300").strip())
    if not found or not 0 < float(found[1]) <= _LONGEST_TIMEOUT:
        raise _bad("timeout", f"a number of seconds above 0 and up to {_LONGEST_TIMEOUT:,}, such as 300")
    return float(found[1])


def _partition_bytes(options: Mapping[str, str]) -> int:
    found = re.fullmatch(r"(\d+(?:\.\d+)?) ?([a-z]*)", options.get("partition_size", "128MiB").strip().lower())
    size = int(float(found[1]) * _UNITS.get(found[2], 0)) if found else 0
    if size < 1 << 10:
        raise _bad("partition_size", "a size of at least 1KiB, such as 128MiB or 1GB")
    return size


def _json(options: Mapping[str, str], name: str, wanted: str) -> Any:
    def unique(pairs: list[tuple[str, Any]]) -> dict[str, Any]:
        keys = [key for key, _ in pairs]
        if len(set(keys)) < len(keys):
            raise ValueError(f"the option {name!r} has {max(keys, key=keys.count)!r} twice; rename or remove one")
        return dict(pairs)

    try:
        return json.loads(options[name], object_pairs_hook=unique)
    except json.JSONDecodeError as error:
        raise _bad(name, f"{wanted}, as json.dumps writes it: {error}") from None


def _object(options: Mapping[str, str], name: str, example: str, *types: type) -> dict[str, Any]:
    wanted = f"a JSON object such as {example}"
    value = _json(options, name, wanted) if name in options else {}
    if not isinstance(value, dict) or not all(isinstance(item, types) for item in value.values()):
        raise _bad(name, wanted)
    return value


def _documents(options: Mapping[str, str]) -> str | list[str]:
    if ("prefix" in options) == ("documents" in options):
        raise ValueError("set one of the options 'prefix' and 'documents'; an empty prefix takes every document")
    if "prefix" in options:
        return options["prefix"]
    wanted = 'a JSON list of one or more different names, such as ["feeds/a", "feeds/b"]'
    names = _json(options, "documents", wanted)
    is_list = isinstance(names, list) and all(isinstance(name, str) for name in names)
    if not is_list or not 0 < len(set(names)) == len(names):
        raise _bad("documents", wanted)
    return list(names)


def _table(options: Mapping[str, str]) -> Table:
    if not options.get("rows", "").strip():
        raise _bad("rows", "an XPath expression that selects the rows, such as //person")
    columns = _object(options, "columns", '{"id": "@id", "age:int": "profile/age"}', str)
    if "columns" in options and not columns:
        raise ValueError("the option 'columns' has no column; name one, or leave the option out to infer them")
    bindings = StepOptions(
        namespaces=_object(options, "namespaces", '{"atom": "http://www.w3.org/2005/Atom"}', str),
        default_namespace=options.get("default_namespace", ""),
        variables=_object(options, "variables", '{"city": "Bath", "year": 1890, "all": true}', str, int, float),
    )
    return Table(options["rows"], columns or None, options.get("document_column", "document") or None, bindings)
