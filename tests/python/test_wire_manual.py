"""The commands of the manual run as they are written, and its links lead somewhere."""

import gzip
import os
import re
import shutil
import subprocess
import sys
from pathlib import Path

import pytest
from wire import Server, binary

ROOT = Path(__file__).parents[2]
PAGES = [ROOT / "README.md", *sorted((ROOT / "docs").glob("*.md"))]
LIBRARY = ROOT / "service/examples/library.xml"
FILES = {
    "books.xml": LIBRARY.read_text(),
    "incoming/a.xml": "<a/>",
    "shop.xml": "<shop><book><title>Emma</title><price>9</price></book></shop>",
    "feed.xml": "<feed xmlns='urn:news'><entry/></feed>",
    "dblp.dtd": "<!ENTITY uuml '&#252;'>",
}


def blocks(page, language):
    return re.findall(rf"```{language}\n(.*?)```", (ROOT / page).read_text(), re.DOTALL)


@pytest.fixture
def folder(tmp_path):
    """What the README needs, all of which a clone has."""
    shutil.copytree(ROOT / "service/examples", tmp_path / "service/examples")
    shutil.copytree(ROOT / "proto/xpaccel", tmp_path / "proto/xpaccel")
    return tmp_path


def run(script, folder, server):
    path = os.pathsep.join([str(Path(binary()).parent), str(Path(sys.executable).parent), os.environ["PATH"]])
    environment = {**os.environ, "PATH": path, "XPACCEL_SERVER": server.address}
    # Python has the shell of SQLite only from 3.12 on.
    sqlite = "import sqlite3, sys; print(*sqlite3.connect(sys.argv[1]).execute(sys.stdin.read()).fetchone())"
    script = f"sqlite3() {{ python -c '{sqlite}' \"$1\"; }}\n" + script.replace("127.0.0.1:50051", server.address)
    command = ["bash", "-eo", "pipefail", "-c", script]
    done = subprocess.run(command, cwd=folder, env=environment, capture_output=True, text=True, timeout=60)
    assert done.returncode == 0, f"{script}\n{done.stderr}"
    return done.stdout


@pytest.mark.parametrize("page", ["README.md", "docs/command-line.md", "docs/service.md", "docs/sql.md"])
def test_the_commands_succeed(page, folder):
    if page != "README.md":
        # The other pages speak of the reader's own files.
        (folder / "incoming").mkdir()
        (folder / "dblp.xml.gz").write_bytes(gzip.compress(b"<dblp>M&uuml;ller</dblp>"))
        for name, content in FILES.items():
            (folder / name).write_text(content)
    commands = [line for block in blocks(page, "sh") for line in block.splitlines() if line.startswith("xpaccel ")]
    assert len(commands) >= 3
    served = [LIBRARY for command in commands if command.startswith("xpaccel serve service/examples/library.xml")]
    with Server(*served) as server:
        assert run("\n".join(line for line in commands if not line.startswith("xpaccel serve")), folder, server)


def test_the_readmes_python_prints_the_titles_of_each_shelf(folder):
    [stubs] = [block for block in blocks("README.md", "sh") if "grpc_tools" in block]
    (folder / "example.py").write_text(*blocks("README.md", "python"))
    script = re.sub("pip install.*", "", stubs) + "sed s/127.0.0.1:5005[1]/$XPACCEL_SERVER/ ../example.py | python -"
    with Server(LIBRARY) as server:
        lines = run(script, folder, server).splitlines()
    shelves = LIBRARY.read_text().split("<shelf")[1:]
    assert [len(re.findall(r"\d+", line)) - 1 for line in lines] == [shelf.count("<title") for shelf in shelves]


@pytest.mark.parametrize("page", PAGES, ids=lambda page: page.name)
def test_links_lead_somewhere(page):
    text = re.sub(r"```.*?```|`[^`\n]*`", "", page.read_text(), flags=re.DOTALL)
    for link in re.findall(r"\]\(([^):]+)\)", text):
        file, _, anchor = link.partition("#")
        target = page.parent / file if file else page
        assert target.exists(), link
        if anchor:
            headings = re.findall(r"^#+ (.*)", target.read_text(), re.MULTILINE)
            assert anchor in [re.sub(r"[^\w -]", "", text.lower()).replace(" ", "-") for text in headings], link


def test_the_papers_page_names_files_that_exist():
    names = re.findall(r"`([\w/]+(?:\.rs|/))`", (ROOT / "docs/papers.md").read_text())
    assert len(names) > 20 and [name for name in names if not (ROOT / "index/src" / name).exists()] == []
