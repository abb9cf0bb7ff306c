"""Whole processes again: records as a table, and a query over many small files."""

import csv
import io
import re
import shutil
import subprocess
import sys
from dataclasses import asdict
from pathlib import Path
from xml.etree import ElementTree

from .install import SOURCES
from .markdown import Figure, figures, ms, number, table
from .processes import COPIES, Command, race, repeat_content
from .session import Part, Session

ROWS = "/site/people/person"
# Every value that a person has at most once.
PATHS = [
    "@id",
    *(f"address/{name}" for name in ("street", "city", "country", "zipcode", "province")),
    *(f"profile/{name}" for name in ("@income", "education", "gender", "business", "age")),
    *("name", "emailaddress", "phone", "homepage"),
]
COLUMNS = [f"{re.split('[/@]', path)[-1]}={path}" for path in PATHS]
FILES = 10_000
FILE_QUERY = "//person[profile/age > 30]/name"


def _table(session: Session, source: Path) -> Command:
    return [session.xpaccel, "table", ROWS, source, "--raw", *(f"--column={column}" for column in COLUMNS)]


def _anonymous(command: Command) -> int:
    """The most anonymous memory that a process holds, sampled each time that it has filled its pipe."""
    most = 0
    with subprocess.Popen(command, stdout=subprocess.PIPE) as process:
        while process.stdout and process.stdout.read(1 << 16):
            if found := re.search(r"RssAnon:\s*(\d+)", Path(f"/proc/{process.pid}/status").read_text()):
                most = max(most, int(found[1]) << 10)
    return most


def tables(session: Session) -> Part:
    script: Command = [session.peers["libxml2"][0], "-I", SOURCES / "table.py", session.document, ROWS, *COLUMNS]
    runs = race({"lxml": script, "xml": _table(session, session.document), "xpa": _table(session, session.index)})
    expected, *found = (list(csv.reader(io.StringIO(run.output))) for run in runs.values())
    if len(expected) < 2 or any(rows != expected for rows in found):
        session.faults.append(f"the table of {ROWS} is empty, or differs from lxml's")
    ratios = [
        Figure("`table` on the XML, times faster than lxml", runs["lxml"].seconds / runs["xml"].seconds, 5),
        Figure("`table` on the index, times faster than lxml", runs["lxml"].seconds / runs["xpa"].seconds, 50),
    ]
    head = ["Whole process, ms", "lxml", "xpaccel on the XML", "xpaccel on the index"]
    text = table(head, [[f"{len(expected) - 1:,} rows", *(ms(run.seconds) for run in runs.values())]])

    grouping = {}
    # A path with a condition cannot be one join with a path sequence, so there is more to share.
    filtered = [f"self::*[contains(emailaddress, '.com')]/{path}" for path in PATHS]
    for kind, paths in (("plain", PATHS), ("behind one condition", filtered)):
        for count in (1, 5, len(paths)):
            command: Command = [session.binaries / "grouping", session.index, ROWS, *paths[:count]]
            grouping[f"{count}, {kind}"] = [float(word) for word in subprocess.check_output(command).split()]
    gains = (
        [columns, ms(together), ms(apart), number(apart / together)] for columns, (together, apart) in grouping.items()
    )
    text += "\n" + table(["Columns", "Grouped, ms", "Ungrouped, ms", "Times faster"], gains)

    large, large_index = session.scratch / "rows.xml", session.scratch / "rows.xpa"
    repeat_content(session.document, large)
    subprocess.run([session.xpaccel, "index", large, "-o", large_index], check=True)
    large.unlink()
    commands = {"small": _table(session, session.index), "large": _table(session, large_index)}
    runs |= race(commands)
    memory = {name: _anonymous(command) for name, command in commands.items()}
    heaps = {
        name: int(subprocess.check_output([session.binaries / "table-heap", index, ROWS, *COLUMNS]))
        for name, index in (("small", session.index), ("large", large_index))
    }
    large_index.unlink()
    if runs["large"].output.count("\n") != COPIES * runs["small"].output.count("\n"):
        session.faults.append(f"the large table does not have {COPIES} times the rows")
    ratios.append(Figure("Time for ten times the rows", runs["large"].seconds / runs["small"].seconds, 13, True))
    sizes = [
        [
            f"{(len(expected) - 1) * copies:,}",
            ms(runs[name].seconds),
            number(heaps[name] / 1e6),
            number(memory[name] / 1e6),
        ]
        for name, copies in (("small", 1), ("large", COPIES))
    ]
    text += "\n" + table(["Rows from the index", "Time, ms", "Heap, MB", "Process, MB"], sizes)
    seconds = {name: run.seconds for name, run in runs.items()}
    data = {
        "figures": list(map(asdict, ratios)),
        "seconds": seconds,
        "grouping": grouping,
        "heap": heaps,
        "memory": memory,
    }
    return Part(figures(ratios) + text, data)


def collection(session: Session) -> Part:
    if not shutil.which("xmllint"):
        sys.exit("the part `collection` needs xmllint, which Debian's libxml2-utils has")
    people = [ElementTree.tostring(person) for person in ElementTree.parse(session.document).iterfind("people/person")]
    if not people:
        sys.exit(f"the part `collection` needs a document that has {ROWS}")
    folder = session.scratch / "files"
    folder.mkdir()
    files = [folder / f"{index:05}.xml" for index in range(FILES)]
    for index, file in enumerate(files):
        file.write_bytes(b"<people>%b</people>" % b"".join(people[(5 * index + n) % len(people)] for n in range(5)))
    size = sum(file.stat().st_size for file in files) / FILES
    # The status of xmllint tells only whether some file had no match.
    xmllint: Command = ["sh", "-c", 'xmllint --xpath "$@" 2>/dev/null || true', "sh", FILE_QUERY, *files]
    runs = race({"xmllint": xmllint, "xpaccel": [session.xpaccel, "query", FILE_QUERY, *files]})
    shutil.rmtree(folder)
    peer, ours = runs.values()
    if not peer.output or peer.output != re.sub(r"(?m)^.*?\.xml:", "", ours.output):
        session.faults.append("the results over the small files are empty, or differ from xmllint's")
    ratio = Figure("`query` on many files, times faster than xmllint", peer.seconds / ours.seconds, 2)
    row = [f"{FILES:,} files of {number(size / 1000)} kB", ms(peer.seconds), ms(ours.seconds)]
    text = figures([ratio]) + table(["Whole process, ms", "xmllint", "xpaccel"], [row])
    return Part(text, {"figures": [asdict(ratio)], "seconds": {name: run.seconds for name, run in runs.items()}})
