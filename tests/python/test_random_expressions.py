"""Seeded random expressions on random documents agree with lxml, and XML survives a round trip.

XPACCEL_BINARY names the binary. XPACCEL_SEEDS sets how many seeds run, for a longer search.
"""

import os
import subprocess
from itertools import islice
from random import Random

import pytest
from lxml import etree
from oracle import Oracle, agree, query
from random_xml import AWKWARD, NAMESPACES, VALUES, VARIABLES, Documents, Expressions

BINARY = os.environ["XPACCEL_BINARY"]
SEEDS = range(int(os.environ.get("XPACCEL_SEEDS", "4")))
BINDINGS = [
    *(f"--namespace={prefix}={uri}" for prefix, uri in NAMESPACES.items()),
    *(f"--var={name}={value}" for name, value in VARIABLES.items()),
]
# On XML the planner has only what it builds on demand; on an index it has everything.
MODES = [("auto", ".xml"), ("auto", ".xpa"), ("rtree", ".xpa"), ("staircase", ".xpa")]


def run(*words):
    return subprocess.run([BINARY, *words], capture_output=True, check=True, timeout=60).stdout


def write(folder, texts):
    paths = [folder / f"{number}.xml" for number in range(len(texts))]
    for path, text in zip(paths, texts, strict=True):
        path.write_bytes(text.encode())
        run("index", path)
    return paths


def cases(paths, expressions):
    """Expressions with lxml's answers. Most of those that find nothing are passed over."""
    oracles = [Oracle(etree.parse(path)) for path in paths]
    while True:
        xpath = expressions.top()
        expected = [oracle.answer(xpath, NAMESPACES, **VARIABLES) for oracle in oracles]
        if any(expected) or expressions.random.random() < 0.2:
            yield xpath, expected


def compare(paths, expressions, count):
    faults = {}
    for xpath, expected in islice(cases(paths, expressions), count):
        for strategy, suffix in MODES:
            files = [path.with_suffix(suffix) for path in paths]
            answers, done = query(BINARY, xpath, files, "--strategy", strategy, *BINDINGS)
            assert done.returncode in (0, 1), f"{xpath} under {strategy}: {done.stderr.decode()}"
            for (file, ours), theirs in zip(answers.items(), expected, strict=True):
                if not agree(ours, theirs):
                    faults.setdefault(xpath, f"under {strategy} on {file}: {ours!r:.200}; lxml: {theirs!r:.200}")
    assert not faults, "\n".join(f"{xpath} {faults[xpath]}" for xpath in sorted(faults, key=len))


@pytest.mark.parametrize("seed", SEEDS)
def test_any_expression_on_small_trees(tmp_path, seed):
    random = Random(seed)
    paths = write(tmp_path, [Documents(random).document(elements) for elements in (1, 6, 15, 25, 40, 40)])
    compare(paths, Expressions(random), 200)


@pytest.mark.parametrize("seed", SEEDS)
def test_near_axes_on_documents_of_many_pages(tmp_path, seed):
    random = Random(f"large {seed}")
    paths = write(tmp_path, [Documents(random).records(300), Documents(random).document(400)])
    compare(paths, Expressions(random, near=True), 75)


@pytest.mark.parametrize("seed", SEEDS)
def test_load_serialize_load_gives_the_same_nodes(tmp_path, seed):
    def nodes(path):
        path.replace(tmp_path / "same-name")
        return run("query", "--format", "jsonl", "/ | //node() | //@*", tmp_path / "same-name")

    def canonical(xml):
        return etree.tostring(etree.fromstring(xml).getroottree(), method="c14n")

    random = Random(f"round trip {seed}")
    texts = [Documents(random, VALUES + AWKWARD * 2).document(random.randint(1, 300)) for _ in range(10)]
    for path, text in zip(write(tmp_path, texts), texts, strict=True):
        serialized = run("query", "/", path.with_suffix(".xpa"))
        assert canonical(serialized) == canonical(text.encode())

        # An inner element stands alone only if it brings the declarations of its ancestors.
        inner = f"(//*)[{random.random():.3f} * last() < position()][1]"
        (expected,) = etree.fromstring(text.encode()).xpath(inner)
        found = etree.fromstring(run("query", inner, path))
        assert [(node.tag, node.items(), node.text) for node in found.iter()] == [
            (node.tag, node.items(), node.text) for node in expected.iter()
        ]

        again = tmp_path / "again.xml"
        again.write_bytes(serialized)
        assert nodes(again) == nodes(path)
