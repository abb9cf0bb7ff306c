"""The answers that a stock client gets, against lxml's."""

import random

import pytest
from lxml import etree
from wire import Server, pb, refusal, upload, wide

RANKED_AXES = [
    "child",
    "descendant",
    "descendant-or-self",
    "parent",
    "ancestor",
    "ancestor-or-self",
    "following",
    "preceding",
    "following-sibling",
    "preceding-sibling",
    "attribute",
    "self",
]
NODE_TESTS = ["node()", "*", "a", "p:*", "p:b", "text()", "comment()", "processing-instruction()"]
NAMESPACES = {"p": "urn:p"}


def random_xml(rng):
    """A document in which each node but the first holds its own rank: elements in their first attribute."""
    rank = 0

    def take():
        nonlocal rank
        rank += 1
        return rank

    def element(depth):
        name = rng.choice(["a", "b", "p:b"])
        own = take()
        attributes = f' n="{take()}"' + "".join(f' {key}="{take()}"' for key in ("a", "p:b") if rng.random() < 0.3)
        if depth == 0 or rng.random() < 0.1:
            attributes += f' xmlns:p="urn:p" xmlns:q{depth}="urn:{own}"'
        content = ""
        for _ in range(rng.randint(0, 5) if 0 < depth < 6 else 8 * (depth == 0)):
            content += str(take()) if rng.random() < 0.4 else ""
            kind = rng.random()
            content += element(depth + 1) if kind < 0.8 else f"<!--{take()}-->" if kind < 0.9 else f"<?pi {take()}?>"
        return f"<{name}{attributes}>{content}</{name}>"

    return element(0).encode()


def rank_of(item):
    if isinstance(item, str):
        return int(item)
    return int(item.get("n")) - 1 if isinstance(item.tag, str) else int(item.text)


class Oracle:
    """lxml's answers as ranks."""

    def __init__(self, xml):
        self.tree = etree.fromstring(xml).getroottree()
        self.paths = {0: "/."}
        for index, node in enumerate(self.tree.xpath("/descendant::node()"), 1):
            self.paths[rank_of(node)] = f"/descendant::node()[{index}]"
        self.attributes = set()
        for index, node in enumerate(self.tree.xpath("//@*"), 1):
            self.paths[rank_of(node)] = f"(//@*)[{index}]"
            self.attributes.add(rank_of(node))
        self.known = {}

    def step(self, context, axis, test):
        if (context, axis, test) not in self.known:
            start = self.paths[context]
            xpath = f"{start}/{axis}::{test}"
            # libxml2 leaves an attribute's element's children out of `following`; the standard includes them.
            if axis == "following" and context in self.attributes:
                xpath = f"{start}/../descendant::{test} | {start}/../following::{test}"
            ranks = {rank_of(item) for item in self.tree.xpath(xpath, namespaces=NAMESPACES)}
            # lxml has no object for the document node, and drops it from a result.
            if self.tree.xpath(f"boolean(({xpath})[not(..)])", namespaces=NAMESPACES):
                ranks.add(0)
            self.known[context, axis, test] = ranks
        return self.known[context, axis, test]


@pytest.fixture(scope="module")
def server():
    with Server() as server:
        yield server


@pytest.fixture(scope="module")
def oracle(server):
    xml = random_xml(random.Random(5))
    oracle = Oracle(xml)
    stored = server.stub.PutDocument(iter(upload("random", xml, size=997))).document
    assert stored.node_count == len(oracle.paths) > 1000
    return oracle


def step(server, name, contexts, axis, test, **fields):
    location = {"axis": "AXIS_" + axis.upper().replace("-", "_"), "node_test": test}
    contexts = [{"nodes": nodes} for nodes in contexts]
    request = pb.StepRequest(document={"name": name}, contexts=contexts, steps=[location], **fields)
    results = {}
    for message in server.stub.Step(request):
        assert message.ByteSize() <= 1.1 * 2**20
        for result in message.results:
            assert result.count == len(result.nodes)
            results.setdefault(result.context_index, []).extend(result.nodes)
    assert list(results) == list(range(len(contexts)))
    return list(results.values())


@pytest.mark.parametrize("axis", RANKED_AXES)
def test_a_batched_step_agrees_with_lxml(server, oracle, axis):
    rng = random.Random(axis)
    ranks = sorted(oracle.paths)
    contexts = [[], [0], [1], [2], [ranks[-1]], [1, 1, 0]] + [
        rng.choices(ranks, k=rng.randint(1, 4)) for _ in range(25)
    ]
    found = 0
    for test in NODE_TESTS:
        expected = [sorted(set().union(*(oracle.step(node, axis, test) for node in nodes))) for nodes in contexts]
        found += sum(map(len, expected))
        for strategy in pb.Strategy.keys():  # noqa: SIM118
            assert step(server, "random", contexts, axis, test, strategy=strategy) == expected, (test, strategy)
    assert found > 0


def test_the_namespace_axis_agrees_with_lxml(server, oracle):
    elements = list(oracle.tree.iter("*"))
    results = step(server, "random", [[rank_of(element)] for element in elements], "namespace", "*")
    for element, ids in zip(elements, results, strict=True):
        request = pb.GetNodesRequest(document={"name": "random"}, nodes=ids, content="CONTENT_STRING_VALUE")
        nodes = [node for message in server.stub.GetNodes(request) for node in message.nodes]
        assert sorted((node.name, node.content) for node in nodes) == sorted(element.xpath("namespace::*"))
        assert {node.parent for node in nodes} == {id & 0xFFFFFFFF for id in ids} == {rank_of(element)}


def test_a_million_nodes_arrive_under_the_default_message_limit(server):
    count = 1_500_000
    server.put("wide", wide(count))
    children = list(range(2, count + 2))
    assert step(server, "wide", [[1], [2]], "child", "e") == [children, []]
    assert [id for message in server.query("wide", "//e") for id in message.value.nodes.nodes] == children
    windows = server.stub.Window(pb.WindowRequest(document={"name": "wide"}, name="e"))
    assert [id for message in windows for id in message.nodes] == children
    described = server.stub.Query(pb.QueryRequest(document={"name": "wide"}, xpath="/r", content="CONTENT_XML"))
    assert "".join(node.content for message in described for node in message.nodes).encode() == wide(count)


def test_an_upload_that_breaks_the_protocol_stores_nothing(server):
    header, chunk, finish = upload("broken", b"<a/>")
    for parts in [
        [],
        [header],
        [header, chunk],
        [chunk, finish],
        [header, header, chunk, finish],
        [header, chunk, chunk, finish],
        [header, chunk, pb.PutDocumentRequest(), finish],
        [header, chunk, finish, chunk],
    ]:
        assert refusal(server.stub.PutDocument, iter(parts)) == ("INVALID_ARGUMENT", "INVALID_UPLOAD")
    assert refusal(server.query, "broken", "/") == ("NOT_FOUND", "DOCUMENT_NOT_FOUND")


def test_a_status_about_long_input_fits_the_default_metadata_limit(server):
    assert refusal(server.query, "\x01" * 1024, "/") == ("NOT_FOUND", "DOCUMENT_NOT_FOUND")
    assert refusal(server.put, "文" * 341, f"<{'文' * 9999}></a>".encode()) == ("INVALID_ARGUMENT", "INVALID_XML")
    server.put("a", b"<a/>")
    assert refusal(server.query, "a", "文" * 99_999 + "(") == ("INVALID_ARGUMENT", "INVALID_XPATH")


def test_pages_hold_every_name_once(server):
    names = [f"page/{number}" for number in range(6)]
    for name in ["page", *names, "pagf"]:
        server.put(name, b"<a/>")
    pages, token = [], ""
    for _ in range(3):
        page = server.stub.ListDocuments(pb.ListDocumentsRequest(prefix="page/", page_size=2, page_token=token))
        pages.append([document.name for document in page.documents])
        token = page.next_page_token
    assert (pages, token) == ([names[:2], names[2:4], names[4:]], "")
    negative = pb.ListDocumentsRequest(page_size=-1)
    assert refusal(server.stub.ListDocuments, negative) == ("INVALID_ARGUMENT", "INVALID_FIELD")
