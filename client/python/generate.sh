#!/bin/sh
# Makes the package's stubs from the proto file, into the folder given or else in place.
# Needs the tools of tests/python/requirements.txt on PATH.
set -eu
here=$(cd "$(dirname "$0")" && pwd)
out=${1:-$here/src}
python -m grpc_tools.protoc -I "$here/../../proto" xpaccel/v1/xpaccel.proto \
    --python_out="$out" --grpc_python_out="$out" --mypy_out="quiet:$out" --mypy_grpc_out="quiet:$out"
