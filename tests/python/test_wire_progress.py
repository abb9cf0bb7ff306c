"""What the command shows on a terminal while it waits for a server."""

import re
import signal

import pytest
from test_terminal import shown
from wire import ENDLESS, Server, wide


def test_put_shows_bytes_rate_and_time_left(tmp_path):
    (tmp_path / "d.xml").write_bytes(wide(4 << 20))
    with Server() as server:
        server.process.send_signal(signal.SIGSTOP)
        seen = shown(b" left", "put", "--server", server.address, tmp_path / "d.xml")
    assert re.search(rb"sending .*iB/16.00 MiB .*B/s .* left", seen)


@pytest.mark.parametrize("words", [["query", ENDLESS], ["table", "/r", "-c", f"n={ENDLESS}"]])
def test_a_slow_answer_of_a_server_shows_a_spinner(words):
    with Server() as server:
        server.put("d", wide(20_000))
        assert b"asking the server" in shown(b"B/s", *words, "d", "--server", server.address)
