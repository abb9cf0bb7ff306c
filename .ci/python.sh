#!/bin/sh
# Checks the Python package and the wire API against the binary that XPACCEL_BINARY names.
# Run it with a virtual environment's bin folder first on PATH.
set -eu
XPACCEL_BINARY=$(realpath "${XPACCEL_BINARY:?set it to a built xpaccel}")
export XPACCEL_BINARY
cd "$(dirname "$0")/.."
scratch=$(mktemp -d)
trap 'rm -rf "$scratch"' EXIT

command -v "${JAVA_HOME:+$JAVA_HOME/bin/}java" >/dev/null || { echo "The Spark tests need Java 17 or later." >&2; exit 1; }
python -m pip install --quiet --requirement tests/python/requirements.txt

echo "== the stubs match the proto"
mkdir "$scratch/stubs"
client/python/generate.sh "$scratch/stubs"
diff -r -x __init__.py -x __pycache__ "$scratch/stubs/xpaccel/v1" client/python/src/xpaccel/v1

echo "== lints and types"
(cd client/python && ruff check && ruff format --check && mypy)

echo "== the wire API, through protoc's stubs"
python -m pytest -q tests/python/test_wire*.py

echo "== the package, installed from its wheel"
python -m build --quiet --outdir "$scratch/dist" client/python
python -m pip install --quiet --no-deps --target "$scratch/site" "$scratch"/dist/*.whl
PYTHONPATH="$scratch/site" python -m pytest -q client/python/tests
