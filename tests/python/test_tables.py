"""Every format of `xpaccel table`, read back by pyarrow and the standard library, against lxml's values."""

import csv
import datetime
import json
import os
import random
import re
import subprocess
from pathlib import Path

import pyarrow.csv
import pyarrow.ipc
import pyarrow.parquet
import pytest
from lxml import etree

BINARY = Path(os.environ["XPACCEL_BINARY"]).resolve()
PIECES = [
    "a",
    "007",
    " ",
    '"',
    "'",
    ",",
    "\t",
    "\n",
    "\r",
    "\r\n",
    "\\",
    "=1+1",
    "-",
    "<&>",
    "Ελλάς",
    "東京",
    "😀",
    "null",
]
PARSERS = {
    "string": str,
    "int": int,
    "float": float,
    "bool": lambda text: text.strip() in ("true", "1"),
    "date": datetime.date.fromisoformat,
    "timestamp": datetime.datetime.fromisoformat,
}
NUMBERS = [0, -1, 2**53 + 1, 2**63 - 1, -(2**63)]
VALUES = {
    "string": lambda rng: "".join(rng.choices(PIECES, k=rng.randrange(4))),
    "int": lambda rng: f" {rng.choice([*NUMBERS, rng.getrandbits(60)])}\n",
    "float": lambda rng: rng.choice(["1e300", "-INF", "5", "4.9e-324", repr(rng.uniform(-1e6, 1e6))]),
    "bool": lambda rng: rng.choice(["true", "false", "1", "0"]),
    "date": lambda rng: datetime.date.fromordinal(rng.randrange(1, 3_652_000)).isoformat(),
    "timestamp": lambda rng: (
        datetime.datetime(1900, 1, 1, tzinfo=datetime.timezone(datetime.timedelta(minutes=rng.randrange(-840, 840))))
        + datetime.timedelta(seconds=rng.randrange(6 * 10**9), microseconds=rng.choice([0, 5000, 123_456]))
    ).isoformat(),
}
COLUMNS = {'имя, "x"': ("string", "@name"), "xml": ("xml", "string")}
COLUMNS |= {kind: (kind, kind) for kind in VALUES} | {f"{kind}s": (f"{kind}[]", f"list/{kind}") for kind in VALUES}


@pytest.fixture(scope="module")
def sample(tmp_path_factory):
    """A document of several batches, and its rows."""
    rng, root = random.Random(1), etree.Element("table")
    for _ in range(4000):
        row = etree.SubElement(root, "row", {"name": VALUES["string"](rng)} if rng.random() < 0.8 else {})
        lists = etree.SubElement(row, "list")
        for kind, value in VALUES.items():
            for parent in [row] * rng.randrange(2) + [lists] * rng.randrange(4):
                etree.SubElement(parent, kind).text = value(rng)
    path = tmp_path_factory.mktemp("tables") / "sample.xml"
    etree.ElementTree(root).write(path, encoding="utf-8")

    def cell(row, kind, xpath):
        nodes = row.xpath(xpath)
        if kind == "xml":
            return etree.tostring(nodes[0], encoding="unicode") if nodes else None
        values = [PARSERS[kind.strip("[]")](node if isinstance(node, str) else node.text or "") for node in nodes]
        return (values if kind.endswith("[]") else values[0]) if values else None

    rows = etree.parse(path).xpath("//row")
    return path, [{name: cell(row, *column) for name, column in COLUMNS.items()} for row in rows]


def write(sample, ending):
    output = sample[0].with_suffix(ending)
    options = [f"--column={name}:{kind}={xpath}" for name, (kind, xpath) in COLUMNS.items()]
    subprocess.run([BINARY, "table", "//row", sample[0], *options, "--raw", "-o", output], check=True)
    return output


def typed(kind, value):
    """A value of a text format as its column's type."""
    if value is None:
        return None
    if kind.endswith("[]"):
        return [typed(kind[:-2], item) for item in (json.loads(value) if isinstance(value, str) else value)]
    return PARSERS.get(kind, str)(value) if isinstance(value, str) else value


def typed_rows(rows):
    return [{name: typed(COLUMNS[name][0], value) for name, value in row.items()} for row in rows]


@pytest.mark.parametrize(
    "ending, read",
    [
        (".parquet", pyarrow.parquet.read_table),
        (".arrow", lambda path: pyarrow.ipc.open_file(path).read_all()),
        (".arrows", lambda path: pyarrow.ipc.open_stream(path).read_all()),
    ],
)
def test_pyarrow_reads_the_binary_formats(sample, ending, read):
    table = read(write(sample, ending))
    table.validate(full=True)
    assert table.schema.field("timestamp").type == pyarrow.timestamp("us", "UTC")
    assert table.to_pylist() == sample[1]


def test_json_lines(sample):
    with write(sample, ".jsonl").open("rb") as lines:
        assert typed_rows(map(json.loads, lines)) == sample[1]


@pytest.mark.parametrize("ending, delimiter", [(".csv", ","), (".tsv", "\t")])
def test_delimited_text(sample, ending, delimiter):
    path = write(sample, ending)
    parse = pyarrow.csv.ParseOptions(delimiter=delimiter, newlines_in_values=True)
    convert = pyarrow.csv.ConvertOptions(
        column_types=dict.fromkeys(COLUMNS, pyarrow.string()),
        null_values=[""],
        strings_can_be_null=True,
        quoted_strings_can_be_null=False,
    )
    fields = pyarrow.csv.read_csv(path, parse_options=parse, convert_options=convert).to_pylist()
    assert typed_rows(fields) == sample[1]
    # The csv module reads null as an empty string.
    with path.open(newline="", encoding="utf-8") as text:
        blanked = [{name: value or "" for name, value in row.items()} for row in fields]
        assert list(csv.DictReader(text, delimiter=delimiter)) == blanked


def test_parquet_of_several_row_groups(tmp_path):
    rng = random.Random(2)
    texts = [rng.randbytes(50_000).hex() for _ in range(500)]
    xml = "<t>" + "".join(f"<r>{text}</r>" for text in texts) + "</t>"
    subprocess.run([BINARY, "table", "//r", "-o", tmp_path / "t.parquet"], input=xml.encode(), check=True)
    file = pyarrow.parquet.ParquetFile(tmp_path / "t.parquet")
    assert file.num_row_groups > 1
    assert file.read()["r"].to_pylist() == texts


def test_the_recipes_print_what_the_page_says(tmp_path):
    page = (Path(__file__).parents[2] / "docs/tables.md").read_text(encoding="utf-8")
    for name, xml in re.findall(r"```xml\n<!-- (\S+) -->\n(.*?)```", page, re.DOTALL):
        (tmp_path / name).parent.mkdir(exist_ok=True)
        (tmp_path / name).write_text(xml, encoding="utf-8")
    sessions = "".join(re.findall(r"```console\n(.*?)```", page, re.DOTALL))
    recipes = re.findall(r"^\$ ((?:.*\\\n)*.*)\n((?:[^$\n].*\n)*)", sessions, re.MULTILINE)
    assert len(recipes) == page.count("\n$ ") > 0
    environment = {**os.environ, "PATH": f"{BINARY.parent}{os.pathsep}{os.environ['PATH']}", "NO_COLOR": "1"}
    for command, expected in recipes:
        done = subprocess.run(["sh", "-c", f"exec 2>&1; {command}"], cwd=tmp_path, env=environment, capture_output=True)
        assert done.stdout.decode() == expected, command
