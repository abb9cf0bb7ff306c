"""What the command does on a terminal, and when it is interrupted."""

import contextlib
import os
import pty
import re
import select
import signal
import subprocess
import termios
import time

import pytest

BINARY = os.path.abspath(os.environ["XPACCEL_BINARY"])
PATIENCE = 60


@contextlib.contextmanager
def on_terminal(*words, **variables):
    """The process, and a function that reads its terminal up to a phrase."""
    ours, theirs = pty.openpty()
    termios.tcsetwinsize(theirs, (24, 100))
    environment = {"TERM": "xterm", **variables}
    with subprocess.Popen(
        [BINARY, *words], stdin=subprocess.PIPE, stdout=theirs, stderr=theirs, env=environment
    ) as child:

        def read(phrase):
            seen, deadline = b"", time.monotonic() + PATIENCE
            while time.monotonic() < deadline:
                if phrase in seen:
                    return seen
                if select.select([ours], [], [], 0.2)[0]:
                    seen += os.read(ours, 4096)
            raise AssertionError(f"{phrase} is not in {seen}")

        yield child, read
    os.close(ours)
    os.close(theirs)


@pytest.mark.parametrize("variables, is_coloured", [({}, True), ({"NO_COLOR": "1"}, False)])
def test_colour_respects_no_color(variables, is_coloured):
    with on_terminal("query", "/a", **variables) as (child, read):
        child.communicate(b"<a>end</a>")
        assert (b"\x1b[34m<a>" in read(b"end")) == is_coloured


def test_a_binary_table_stays_off_the_terminal():
    with on_terminal("table", "/a", "--format", "parquet") as (child, read):
        read(b"pass -o FILE")
    assert child.returncode == 2


@pytest.mark.parametrize("words, name", [(["index"], "out.xpa"), (["table", "//b"], "out.csv")])
def test_long_work_shows_progress_and_ctrl_c_keeps_the_old_file(tmp_path, words, name):
    output = tmp_path / name
    output.write_text("old")
    with on_terminal(*words, "-o", output) as (child, read):
        child.stdin.write(b"<a>" + b"<b>text</b>" * 200_000)
        child.stdin.flush()
        read(b"MiB")
        child.send_signal(signal.SIGINT)
        assert child.wait(PATIENCE) == -signal.SIGINT
    assert (list(tmp_path.iterdir()), output.read_text()) == ([output], "old")


def shown(phrase, *words):
    """What a command that would run for long has shown by the time of a phrase."""
    with on_terminal(*words) as (child, read):
        try:
            return read(phrase)
        finally:
            child.kill()


def test_verify_shows_bytes_rate_and_time_left(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    subprocess.run([BINARY, "index", "-o", "i"], input=b"<r>" + b"<e/>" * 200_000 + b"</r>", check=True)
    assert re.search(rb"verifying .*iB/.*iB .*B/s .* left", shown(b" left", "verify", *["i"] * 20_000))
