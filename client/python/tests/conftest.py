import os
import subprocess

import pytest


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
