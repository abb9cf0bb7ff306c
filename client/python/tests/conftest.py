import hashlib
import os
import shutil
import subprocess

import pytest

import xpaccel


@pytest.fixture(scope="session")
def serve():
    """Starts the real binary on a loopback port, and returns its address."""
    processes = []

    def start(*flags):
        command = [os.environ["XPACCEL_BINARY"], "serve", "--listen", "127.0.0.1:0", *map(str, flags)]
        processes.append(subprocess.Popen(command, stderr=subprocess.PIPE, text=True))
        line = processes[-1].stderr.readline()
        assert line.startswith("listening on "), line
        return line.split()[-1]

    yield start
    for process in processes:
        process.terminate()
        process.communicate(timeout=60)


@pytest.fixture(scope="session")
def address(serve):
    return serve()


@pytest.fixture(scope="session")
def damaged(serve, tmp_path_factory):
    """A server with p/a, p/b and q, where the record of p/b is damaged."""
    folder = tmp_path_factory.mktemp("damaged")
    with xpaccel.Client(serve("--data", folder / "whole")) as client:
        for name in ("p/a", "p/b", "q"):
            client.put(name, b"<e>1</e>")
    copy = shutil.copytree(folder / "whole", folder / "copy")
    record = copy / "documents" / f"{hashlib.sha256(b'p/b').hexdigest()}.1.entry"
    record.write_bytes(b"?" + record.read_bytes()[1:])
    return serve("--data", copy, "--log-level", "off")
