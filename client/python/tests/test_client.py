"""One suite for both clients: the asyncio one runs behind a blocking facade."""

import asyncio
import gzip
import inspect
import io
import pickle
import time

import grpc
import pytest
import trustme

import xpaccel
from xpaccel import Node, Step

# Its ranks: 0 document, 1 a, 2 @x, 3 b, 4 "one", 5 b, 6 c, 7 "two".
SMALL = b'<a x="1"><b>one</b><b><c>two</c></b></a>'
WIDE = b"<r>" + b"<e/>" * 250_000 + b"</r>"
ENDLESS = "count(//e[count(following::e[count(preceding::e[position() mod 7 = last() mod 5]) > position()]) > 1])"


class Blocking:
    def __init__(self, loop, client):
        self.loop, self.client = loop, client

    def __getattr__(self, name):
        def call(*args, **options):
            result = getattr(self.client, name)(*args, **options)
            if inspect.isasyncgen(result):
                return self.iterate(result)
            if inspect.iscoroutine(result):
                return self.loop.run_until_complete(result)
            return Blocking(self.loop, result)

        return call

    def iterate(self, results):
        async def take(count):
            return [item for _ in range(count) if (item := await anext(results, None)) is not None]

        try:
            count = 1
            while items := self.loop.run_until_complete(take(count)):
                yield from items
                count *= 2
        finally:
            self.loop.run_until_complete(results.aclose())


@pytest.fixture(scope="session")
def loop():
    with asyncio.Runner() as runner:
        yield runner.get_loop()


@pytest.fixture(params=["blocking", "asyncio"])
def connect(request, loop):
    clients = []

    async def make(*args, **options):
        return Blocking(loop, xpaccel.AsyncClient(*args, **options))

    def connect(*args, **options):
        blocking = request.param == "blocking"
        clients.append(
            xpaccel.Client(*args, **options) if blocking else loop.run_until_complete(make(*args, **options))
        )
        return clients[-1]

    yield connect
    for client in clients:
        client.close()


@pytest.fixture
def client(connect, address):
    client = connect(address)
    client.put("small", SMALL)
    return client


def test_put_takes_bytes_paths_and_files(client, tmp_path):
    path = tmp_path / "small.xml.gz"
    path.write_bytes(gzip.compress(SMALL))
    stored = [client.put("sources/a", source) for source in (SMALL, path, str(path), io.BytesIO(SMALL))]
    assert [document.node_count for document in stored] == [8] * 4
    assert list(client.list("sources/")) == [client.get("sources/a")] == stored[-1:]
    with pytest.raises(xpaccel.StaleRevision):
        client.delete(stored[0])
    client.delete(stored[-1])
    assert list(client.list("sources/")) == []


def test_put_carries_a_dtd_and_an_encoding(client):
    xml = b"<!DOCTYPE a SYSTEM 'a.dtd'><a>&who; caf\xe9</a>"
    client.put("latin", xml, dtd=b"<!ENTITY who 'the'>", encoding="ISO-8859-1")
    assert client.query("latin", "string(/a)") == "the café"


def test_a_source_that_fails_raises_its_own_error_and_stores_nothing(client, tmp_path):
    class Failing(io.BytesIO):
        def read(self, size):
            if chunk := super().read(size):
                return chunk
            raise OSError("the disk is gone")

    for source, error in [
        (Failing(SMALL), OSError),
        (tmp_path / "missing.xml", FileNotFoundError),
        (io.StringIO("<a/>"), TypeError),
        ("<a/>", ValueError),
        (b"<a><b></a>" + WIDE * 20, xpaccel.InvalidArgument),
    ]:
        with pytest.raises(error):
            client.put("failed", source)
    assert list(client.list("failed")) == []


def test_query_gives_every_type(client):
    assert client.query("small", "//c") == [
        Node(6, "element", "c", "", parent=5, post=4, level=3, size=1, content="two")
    ]
    for xpath, expected in [("//z", []), ("count(//b)", 2.0), ("string(//z)", ""), ("1 = 2", False)]:
        value = client.query("small", xpath)
        assert (value, type(value)) == (expected, type(expected))
    assert [node.content for node in client.select("small", "//b", content="xml")] == [
        "<b>one</b>",
        "<b><c>two</c></b>",
    ]
    with pytest.raises(TypeError, match="gives a number"):
        list(client.select("small", "1"))


def test_options(client):
    second = client.query("small", "//b")[1]
    assert list(client.ids("small", "*", context=second, strategy="rtree")) == [6]
    assert list(client.ids("small", "//*", offset=1, limit=2)) == [3, 5]
    assert (client.count("small", "//*"), client.count("small", "//*", limit=0)) == (4, 0)
    variables = {"nodes": [3, second], "text": "two", "number": 1, "truth": True}
    assert list(client.ids("small", "$nodes[. = $text][$number][$truth]", variables=variables)) == [5]
    with pytest.raises(TypeError, match="limt"):
        client.query("small", "//*", limt=1)
    with pytest.raises(ValueError, match="following-sibling"):
        client.step("small", [0], Step("sideways"))


def test_namespaces(client):
    client.put("spaced", b"<a xmlns='urn:x'><b/></a>")
    with pytest.warns(xpaccel.ServerWarning, match="urn:x") as warned:
        assert client.query("spaced", "//b") == []
    assert "_responses" not in warned[0].filename
    assert client.count("spaced", "//p:b", namespaces={"p": "urn:x"}) == 1
    assert [client.count("spaced", "//b", default_namespace=default) for default in ("auto", "urn:x")] == [1, 1]


def test_step_window_and_nodes(client):
    assert list(client.step("small", [1, [], [5, 3]], Step("child"))) == [[3, 5], [], [4, 6]]
    assert list(client.step("small", [0], Step("descendant", "b", "last()"), Step("child", "*"))) == [[6]]
    assert list(client.step("small", [], Step("child"))) == []
    assert list(client.step_counts("small", [0, 7], Step("descendant"))) == [6, 0]
    assert list(client.window("small", pre=(2, None), kind="element", name="b")) == [3, 5]
    assert list(client.window("small", parent=(0, 0))) == [1]
    described = [(node.kind, node.parent, node.content) for node in client.nodes("small", [2, 0])]
    assert described == [("attribute", 1, "1"), ("document", None, "onetwo")]


def test_paths_and_explain(client):
    counts = {info.path: info.count for info in client.paths("small")}
    assert (counts["/a/b"], counts["/a/b/c"]) == (2, 1)
    explanation = client.explain("small", "//b/c", analyze=True, svg=True)
    assert explanation.plan and "<svg" in explanation.svg


def test_long_results_are_joined(connect, address):
    client = connect(address, gzip=True)
    client.put("wide", WIDE)
    children = list(range(2, 250_002))
    assert list(client.step("wide", [1, 2, 1], Step("child"))) == [children, [], children]
    assert list(client.ids("wide", "//e")) == children
    text = "é€😀" * 300_000
    client.put("text", f"<a>{text}</a>".encode())
    assert client.query("text", "string(/)") == text
    assert [node.content for node in client.select("text", "//node()")] == [text, text]


def test_a_listing_goes_past_one_page(client):
    names = [f"paged/{number:04}" for number in range(1003)]
    for name in names[len(list(client.list("paged/"))) :]:
        client.put(name, b"<a/>")
    assert [document.name for document in client.list("paged/")] == names


def test_errors_carry_the_servers_message(client):
    with pytest.raises(xpaccel.NotFound, match='no document "absent"') as raised:
        client.get("absent")
    copy = pickle.loads(pickle.dumps(raised.value))
    assert (copy.code, copy.reason) == (grpc.StatusCode.NOT_FOUND, "DOCUMENT_NOT_FOUND")
    with pytest.raises(xpaccel.InvalidArgument, match=r"\^"):
        client.query("small", "//b[")
    with pytest.raises(xpaccel.NodeOutOfRange):
        list(client.nodes("small", [8]))
    client.put("wide", WIDE)
    with pytest.raises(xpaccel.DeadlineExceeded):
        client.with_timeout(0.1).query("wide", ENDLESS)


def test_closing_a_stream_ends_its_call(connect, serve):
    client = connect(serve("--max-calls", 1))
    client.put("wide", WIDE)
    results = client.step("wide", [1] * 1000, Step("child"))
    assert len(next(results)) == 250_000
    with pytest.raises(xpaccel.ResourceExhausted):
        client.get("wide")
    results.close()
    for _ in range(1000):
        try:
            client.get("wide")
            return
        except xpaccel.ResourceExhausted:
            time.sleep(0.01)
    pytest.fail("the call still holds its place")


def test_tls_and_tokens(connect, serve, tmp_path):
    authority = trustme.CA()
    authority.issue_cert("127.0.0.1").private_key_and_cert_chain_pem.write_to_path(pem := tmp_path / "server.pem")
    (tmp_path / "full").write_text("writer\n")
    (tmp_path / "read").write_text("reader\n")
    tokens = ["--token-file", tmp_path / "full", "--read-token-file", tmp_path / "read"]
    address = serve("--tls-cert", pem, "--tls-key", pem, *tokens)
    trusted = authority.cert_pem.bytes()
    connect(address, tls_ca=trusted, token="writer\n").put("small", SMALL)
    reader = connect(f"https://{address}", tls_ca=trusted, token="reader")
    assert reader.count("small", "//b") == 2
    with pytest.raises(xpaccel.PermissionDenied):
        reader.put("small", WIDE)
    with pytest.raises(xpaccel.Unauthenticated):
        connect(address, tls_ca=trusted).get("small")
    with pytest.raises(xpaccel.Unavailable):
        connect(address, tls_ca=trustme.CA().cert_pem.bytes(), token="reader").get("small")


def test_the_two_clients_take_the_same_arguments():
    def methods(client):
        public = inspect.getmembers(client, inspect.isfunction)
        return {name: inspect.signature(method).parameters for name, method in public if not name.startswith("_")}

    assert methods(xpaccel.Client) == methods(xpaccel.AsyncClient)


def test_a_prefix_gives_results_that_name_their_document(client):
    long = "長" * 1_000_000
    client.put("each/a", f"<r xmlns:n='u'><e>{long}</e><e>2</e></r>".encode())
    client.put("each/b", b"<other/>")
    client.put("each/c", b"<r xmlns:n='u'><e>3</e></r>")
    values = client.query_each(xpaccel.Prefix("each/"), "//e[. != 3]")
    assert [(name, [node.content for node in nodes]) for name, nodes in values] == [
        ("each/a", [long, "2"]),
        ("each/c", []),
    ]
    assert dict(client.query_each("each/", "string(//e)")) == {"each/a": long, "each/b": "", "each/c": "3"}
    assert dict(client.count_each("each/", "//e")) == {"each/a": 2, "each/c": 1}
    assert list(client.count_each("each/", "//none")) == []
    nodes = client.select_each("each/", "//e[. > $n]", content="xml", variables={"n": 1})
    assert [(name, node.content[-5:]) for name, node in nodes] == [("each/a", "2</e>"), ("each/c", "3</e>")]
    assert dict(client.count_each("each/", "//e", offset=1)) == {"each/a": 1, "each/c": 0}

    # One document does not bind the prefix n.
    with pytest.raises(xpaccel.InvalidArgument, match="each/b"):
        list(client.query_each("each/", "count(//n:x)"))
    with pytest.warns(xpaccel.ServerWarning, match="each/b"):
        assert dict(client.query_each("each/", "count(//n:x)", keep_going=True)) == {"each/a": 0, "each/c": 0}
    with pytest.warns(xpaccel.ServerWarning, match="no stored document's name starts"):
        assert list(client.query_each("no such/", "/")) == []
    with pytest.raises(TypeError, match="query_each"):
        client.query(xpaccel.Prefix("each/"), "/")


def test_arguments_of_the_wrong_type_show_the_right_one(address):
    with pytest.raises(TypeError, match=r"127\.0\.0\.1:50051"):
        xpaccel.Client(50051)
    with xpaccel.Client(address) as client, pytest.raises(TypeError, match="a step is a Step"):
        client.step("d", [1], "child::a")


def test_a_listing_tells_of_a_damaged_record(connect, damaged):
    client = connect(damaged)
    with pytest.raises(xpaccel.DataLoss, match='"p/b"') as raised:
        list(client.list())
    assert raised.value.reason == "DOCUMENT_DAMAGED"
    with pytest.warns(xpaccel.ServerWarning, match='"p/b"'):
        assert [document.name for document in client.list(keep_going=True)] == ["p/a", "q"]
    assert [document.name for document in client.list("q")] == ["q"]
