"""A stock client for the tests of the wire API: stubs straight from protoc, and the real binary to call."""

import importlib
import os
import subprocess
import sys
import tempfile
import time
from pathlib import Path

import grpc
import pytest

PROTO = Path(__file__).parents[2] / "proto"
# Over a wide document it takes cubic time, so it ends only when it is stopped.
ENDLESS = "count(//e[count(following::e[count(preceding::e[position() mod 7 = last() mod 5]) > position()]) > 1])"

with tempfile.TemporaryDirectory() as _stubs:
    _protoc = [sys.executable, "-m", "grpc_tools.protoc", f"-I{PROTO}", "xpaccel/v1/xpaccel.proto"]
    subprocess.run([*_protoc, f"--python_out={_stubs}", f"--grpc_python_out={_stubs}"], check=True)
    # As a regular package it comes before an installed xpaccel.
    Path(_stubs, "xpaccel/__init__.py").touch()
    sys.path.insert(0, _stubs)
    pb = importlib.import_module("xpaccel.v1.xpaccel_pb2")
    Stub = importlib.import_module("xpaccel.v1.xpaccel_pb2_grpc").AcceleratorServiceStub
    sys.path.remove(_stubs)


def binary():
    return os.path.abspath(os.environ["XPACCEL_BINARY"])


class Server:
    """`xpaccel serve` on a loopback port, with a channel to it that has grpcio's default limits."""

    def __init__(self, *flags, credentials=None, **process_options):
        self.scratch = tempfile.TemporaryDirectory()
        self.log_path = Path(self.scratch.name, "log")
        environment = {**os.environ, "TMPDIR": self.scratch.name, **process_options.pop("env", {})}
        command = [binary(), "serve", "--listen", "127.0.0.1:0", *map(str, flags)]
        with self.log_path.open("w") as log:
            self.process = subprocess.Popen(command, stderr=log, env=environment, **process_options)
        try:
            eventually(lambda: self.process.poll() is not None or self.announced("listening on "))
            self.address = self.announced("listening on ")
            assert self.address, self.log()
        except BaseException:
            self.process.kill()
            raise
        self.channel = (
            grpc.secure_channel(self.address, credentials) if credentials else grpc.insecure_channel(self.address)
        )
        self.stub = Stub(self.channel)

    def __enter__(self):
        return self

    def __exit__(self, *_):
        self.channel.close()
        self.process.kill()
        self.process.wait()
        self.scratch.cleanup()

    def log(self):
        return self.log_path.read_text()

    def announced(self, start):
        lines = self.log().split("\n")[:-1]
        return next((line.removeprefix(start) for line in lines if line.startswith(start)), None)

    def put(self, name, data, **options):
        return self.stub.PutDocument(iter(upload(name, data)), **options).document

    def query(self, name, xpath, **options):
        return list(self.stub.Query(pb.QueryRequest(document={"name": name}, xpath=xpath), **options))

    def text(self, name):
        return "".join(message.value.string_value for message in self.query(name, "string(/)"))


def upload(name, data, size=100_000):
    chunks = [pb.PutDocumentRequest(chunk=data[at : at + size]) for at in range(0, len(data), size)]
    header = pb.PutDocumentRequest(header={"name": name})
    return [header, *chunks, pb.PutDocumentRequest(finish={"total_bytes": len(data)})]


def wide(count):
    return b"<r>" + b"<e/>" * count + b"</r>"


def refusal(call, *args, **options):
    """The status code and the reason with which a call fails."""
    with pytest.raises(grpc.RpcError) as raised:
        answer = call(*args, **options)
        if isinstance(answer, grpc.Call):
            list(answer)
    return raised.value.code().name, dict(raised.value.trailing_metadata()).get("xpaccel-reason")


def eventually(condition):
    for _ in range(6000):
        if condition():
            return
        time.sleep(0.005)
    pytest.fail("the condition never held")
