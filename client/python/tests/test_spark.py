import datetime
import json
import os
import re
import signal
import socket
import subprocess
import sys
import time
import traceback
from concurrent.futures import ThreadPoolExecutor
from contextlib import ExitStack, contextmanager
from pathlib import Path

import pyarrow as pa
import pytest
import trustme
from bucket import Bucket
from pyspark.sql import SparkSession

import xpaccel
from xpaccel.spark import XPathDataSource, _servers

ROOT = Path(__file__).parents[3]
COLUMNS = {"id": "@id", "age:int": "age", "tags:string[]": "tag", "place:int": "position()"}
FEEDS = {"prefix": "feeds/", "rows": "//person", "columns": json.dumps(COLUMNS)}
LARGE_ROWS = 40_000
LARGE = {**FEEDS, "prefix": "large"}
SECRET = "open-sesame"


def people(name, count):
    def person(n):
        age = f"<age>{n % 90}</age>" if n % 3 else ""
        return f'<person id="{name}.{n}">{age}{"<tag>é</tag>" * (n % 4)}</person>'

    return f"<people>{''.join(map(person, range(count)))}</people>".encode()


def binary():
    return os.path.abspath(os.environ["XPACCEL_BINARY"])


class Server:
    """`xpaccel serve` on a loopback port, with a log of its calls that outlives it."""

    def __init__(self, log, *flags, env=None):
        self.log = log
        command = [binary(), "serve", "--listen", "127.0.0.1:0", "--log-level", "debug", *map(str, flags)]
        with log.open("w") as errors:
            self.process = subprocess.Popen(command, stderr=errors, env={**os.environ, **(env or {})})

    def __enter__(self):
        for _ in range(6000):
            if found := re.search(r"listening on (\S+)\n", self.log.read_text()):
                self.address = found[1]
                return self
            if self.process.poll() is not None:
                break
            time.sleep(0.01)
        self.kill()
        pytest.fail(self.log.read_text())

    def __exit__(self, *_):
        self.kill()

    def kill(self):
        self.process.kill()
        self.process.wait()

    def tables(self):
        """The number of Table calls that have ended."""
        return len(re.findall(r'call ended.*method="?Table', self.log.read_text()))


class Cluster:
    """Two servers on one bucket, each of which a test may kill."""

    def __init__(self, folder, stack):
        self.folder, self.stack, self.started = folder, stack, 0
        self.bucket = stack.enter_context(Bucket())
        self.servers = [self.start(0), self.start(1)]

    def start(self, place):
        self.started += 1
        flags = ["--data", self.bucket.url, "--cache", self.folder / f"cache-{place}"]
        server = Server(self.folder / f"log-{self.started}", *flags, env=self.bucket.env)
        return self.stack.enter_context(server)

    def revive(self):
        for place, server in enumerate(self.servers):
            if server.process.poll() is not None:
                self.servers[place] = self.start(place)

    def put(self, documents):
        with xpaccel.Client(self.servers[0].address) as client, ThreadPoolExecutor(16) as threads:
            list(threads.map(client.put, documents, documents.values()))
        self.catch_up(documents)

    def delete(self, name):
        with xpaccel.Client(self.servers[0].address) as client:
            client.delete(name)
        self.catch_up([name])

    def catch_up(self, names):
        """A listing tells the other server of the writes at once."""
        with xpaccel.Client(self.servers[1].address) as client:
            list(client.list(os.path.commonprefix(list(names))))

    @property
    def addresses(self):
        return ",".join(server.address for server in self.servers)

    def command(self, prefix, rows, columns="{}"):
        """What `xpaccel table` gives."""
        flags = [f"--column={label}={xpath}" for label, xpath in json.loads(columns).items()]
        where = ["--server", self.servers[0].address, "--prefix", prefix]
        output = subprocess.check_output([binary(), "table", rows, *where, *flags, "--format", "arrows"])
        return pa.ipc.open_stream(output).read_all()


@pytest.fixture(scope="module")
def stocked(tmp_path_factory):
    with ExitStack() as stack:
        cluster = Cluster(tmp_path_factory.mktemp("cluster"), stack)
        cluster.put({f"feeds/{n:04}": people(n, n % 7) for n in range(1000)})
        cluster.put({"large": people("large", LARGE_ROWS)})
        yield cluster


@pytest.fixture
def cluster(stocked):
    stocked.revive()
    return stocked


@pytest.fixture(scope="module")
def spark(tmp_path_factory):
    settings = {
        "spark.ui.enabled": False,
        "spark.ui.showConsoleProgress": False,
        "spark.driver.host": "127.0.0.1",
        "spark.sql.warehouse.dir": tmp_path_factory.mktemp("warehouse"),
        "spark.driver.extraJavaOptions": "-XX:TieredStopAtLevel=1 -XX:+UseSerialGC",
    }
    with pytest.MonkeyPatch.context() as patch:
        patch.setenv("SPARK_LOCAL_IP", "127.0.0.1")
        patch.setenv("PYSPARK_PYTHON", sys.executable)
        # Local mode never retries a task, so every recovery below is the source's own.
        with SparkSession.builder.master("local[2]").config(map=settings).getOrCreate() as session:
            session.dataSource.register(XPathDataSource)
            yield session


@pytest.fixture
def pauses(monkeypatch):
    """Notes the source's pauses in this process, in place of waiting."""
    taken = []
    monkeypatch.setattr(_servers, "sleep", taken.append)
    return taken


def load(spark, servers, **options):
    return spark.read.format("xpaccel").options(servers=servers, **options).load()


def rows_of(frame):
    return [row.asDict() for row in frame.collect()]


def planned(servers, **options):
    """The reader as Spark gets it. Driving it from here is quicker, and lets a test act between two batches."""
    source = XPathDataSource({"servers": servers, **options})
    return source.reader(source.schema())


def batches(reader):
    return (batch for partition in reader.partitions() for batch in reader.read(partition))


def read(servers, **options):
    return pa.Table.from_batches(batches(planned(servers, **options)))


@contextmanager
def closed_port():
    with socket.socket() as held:
        held.bind(("127.0.0.1", 0))
        yield f"127.0.0.1:{held.getsockname()[1]}"


def test_a_job_over_two_servers_gives_the_rows_of_the_command(spark, cluster):
    expected = cluster.command(**FEEDS).to_pylist()
    frame = load(spark, cluster.addresses, **FEEDS, partition_size="16MiB")
    before = [server.tables() for server in cluster.servers]
    rows = rows_of(frame.selectExpr("*", "spark_partition_id() as task"))
    assert {row.pop("task") for row in rows} == {0, 1, 2, 3}
    assert len(expected) > 2000 and rows == expected
    assert all(server.tables() > count for server, count in zip(cluster.servers, before, strict=True))


def test_a_job_survives_a_server_that_is_killed_during_it(spark, cluster):
    expected = cluster.command(**FEEDS).to_pylist()
    victim, survivor = cluster.servers
    pid = victim.process.pid

    class Killing(XPathDataSource):
        """The source, but its first task kills a server once it has given Spark a batch."""

        @classmethod
        def name(cls):
            return "killing"

        def reader(self, schema):
            reader = super().reader(schema)
            real_read = type(reader).read

            def read(partition):
                for number, batch in enumerate(real_read(reader, partition)):
                    yield batch
                    if number == 0 and partition.value.documents[0].name == "feeds/0000":
                        os.kill(pid, signal.SIGKILL)

            reader.read = read
            return reader

    spark.dataSource.register(Killing)
    frame = spark.read.format("killing").options(servers=cluster.addresses, **FEEDS, partition_size="32MiB").load()
    before, survivor_before = victim.tables(), survivor.tables()
    # The two partitions are read in turn, so the second starts after the kill.
    rows = rows_of(frame.coalesce(1))
    assert victim.process.wait(60) == -signal.SIGKILL
    assert rows == expected
    # Each group of documents takes a call to each live server: the victim served some groups, but not all.
    assert 0 < victim.tables() - before < survivor.tables() - survivor_before - 1


@pytest.mark.parametrize("names", [["wide/0"], [f"wide/{n}" for n in range(24)]], ids=["range", "group"])
def test_a_stream_that_breaks_goes_on_from_the_next_row(cluster, names):
    # With the padding, far more is to come than a connection can hold when its server dies.
    count = 9600 // len(names)
    cluster.put({name: people(name, count) for name in names})
    columns = json.dumps({**COLUMNS, "padding": "$padding"})
    options = {"documents": json.dumps(names), "rows": "//person", "columns": columns, "document_column": ""}
    size = "1GiB" if len(names) > 1 else f"{index_bytes(cluster, names[0]) // 2 + 1}"
    reader = planned(cluster.addresses, **options, variables=json.dumps({"padding": "x" * 20_000}), partition_size=size)
    stream = (batch.select(["id", "place"]) for batch in reader.read(reader.partitions()[-1]))
    rows = next(stream).to_pylist()

    first = _servers.ranking(cluster.addresses.split(","), names[0])[len(reader.partitions()) - 1]
    victim, survivor = sorted(cluster.servers, key=lambda server: server.address != first)
    before = survivor.tables()
    victim.kill()
    rows += [row for batch in stream for row in batch.to_pylist()]
    start = 0 if len(names) > 1 else count // 2
    assert rows == [{"id": f"{name}.{n}", "place": n + 1} for name in names for n in range(start, count)]
    survivor.process.terminate()
    survivor.process.wait(60)
    # Without a failover it would have had only its own share of the group, and nothing of the range.
    assert survivor.tables() - before >= (3 if len(names) > 1 else 1)


def index_bytes(cluster, name):
    with xpaccel.Client(cluster.servers[0].address) as client:
        return client.get(name).index_bytes


def test_a_large_document_is_read_in_row_ranges(spark, cluster):
    frame = load(spark, cluster.addresses, **LARGE, partition_size=index_bytes(cluster, "large") // 3 + 1)
    rows = rows_of(frame.selectExpr("*", "spark_partition_id() as task"))
    tasks = [row.pop("task") for row in rows]
    assert [tasks.count(task) for task in range(3)] == [13_333, 13_333, 13_334]
    assert rows == cluster.command(**LARGE).to_pylist()


def test_small_large_and_rowless_documents_keep_their_order(cluster):
    sizes = [3, 9000, 0, 2, 5000, 1]
    cluster.put({f"mixed/{n}": people(n, count) for n, count in enumerate(sizes)})
    cluster.put({"mixed/6": b"<other>" + b"<e>text</e>" * 20_000 + b"</other>"})
    options = {**FEEDS, "prefix": "mixed/"}
    assert len(planned(cluster.addresses, **options, partition_size="130KiB").partitions()) > 7
    assert read(cluster.addresses, **options, partition_size="130KiB") == cluster.command(**options)


def test_every_type_arrives(spark, cluster):
    values = {
        "string": ("é ✓", "é ✓"),
        "int": ("-9007199254740993", -9007199254740993),
        "float": ("-1.5e300", -1.5e300),
        "bool": ("true", True),
        "date": ("2024-02-29", datetime.date(2024, 2, 29)),
        # Spark hands out timestamps in the local zone, without naming it.
        "timestamp": ("2024-02-29T13:30:00.25+01:00", datetime.datetime.fromtimestamp(1709209800.25)),
        "xml": ("a&amp;b", "<xml>a&amp;b</xml>"),
    }
    cells = "".join(f"<{kind}>{text}</{kind}>" for kind, (text, _) in values.items())
    cluster.put({"types": f"<r><row>{cells * 2}</row><row/></r>".encode()})
    columns = {f"{kind}:{kind}": f"{kind}[1]" for kind in values} | {f"{kind}s:{kind}[]": kind for kind in values}
    options = {"documents": '["types"]', "rows": "//row", "columns": json.dumps(columns), "document_column": ""}
    frame = load(spark, cluster.addresses, **options)
    kinds = ["string", "bigint", "double", "boolean", "date", "timestamp", "string"]
    assert [kind for _, kind in frame.dtypes] == kinds + [f"array<{kind}>" for kind in kinds]
    singles = [value for _, value in values.values()]
    assert list(map(list, frame.collect())) == [singles + [[value] * 2 for value in singles], [None] * 14]


def test_a_given_schema_must_be_that_of_the_columns(spark, cluster):
    options = {"servers": cluster.addresses, "documents": '["feeds/0002"]', "rows": "//person[age]"}
    reader = spark.read.format("xpaccel").options(**options, columns='{"age:int": "age"}', document_column="")
    assert rows_of(reader.schema("age long").load()) == [{"age": 1}]
    with pytest.raises(Exception, match="struct<age:int> is not that of the columns, struct<age:bigint>"):
        reader.schema("age int").load().collect()


def test_inferred_columns_are_those_of_the_command(cluster):
    # Far apart, so that no one call sees a name twice, or both the single and the repeated value.
    odd = {"0001a": '<person a="1"><b>1</b></person>', "0500a": "<person><a>2</a></person>"}
    odd |= {"0900a": "<person><b>3</b><b>4</b><document>5</document></person>"}
    cluster.put({f"feeds/{name}": xml.encode() for name, xml in odd.items()})
    try:
        expected = cluster.command("feeds/", "//person")
        assert {"a", "a_2", "document_2"} < set(expected.column_names)
        assert read(cluster.addresses, prefix="feeds/", rows="//person") == expected
    finally:
        for name in odd:
            cluster.delete(f"feeds/{name}")


def test_names_and_variables_are_bound(cluster):
    feed = b'<feed xmlns="urn:a" xmlns:m="urn:m"><e m:n="1"/><e m:n="2"/></feed>'
    cluster.put({"names/feed": feed, "names/other": b"<other/>"})
    options = {"prefix": "names/", "rows": "//e[@x:n > $least]", "columns": '{"n:int": "@m:n"}'}
    options |= {"namespaces": '{"x": "urn:m"}', "default_namespace": "urn:a", "variables": '{"least": 1}'}
    # Each document is alone in its call, and the one without rows does not bind m.
    table = read(cluster.addresses, **options, document_column="source", partition_size="64KiB")
    assert table.to_pylist() == [{"source": "names/feed", "n": 2}]
    with pytest.raises(xpaccel.InvalidArgument, match="INVALID_XPATH"):
        read(cluster.addresses, **options | {"columns": '{"n": "@unbound:n"}'}, partition_size="64KiB")


def test_a_frame_keeps_its_revisions(spark, cluster):
    cluster.put({"changing": people("old", 1)})
    options = {"documents": '["changing"]', "rows": "//person"}
    frame, reader = load(spark, cluster.addresses, **options), planned(cluster.addresses, **options)
    cluster.put({"changing": people("new", 1)})
    with pytest.raises(Exception, match="STALE_REVISION.*changing.*keeps the revisions"):
        frame.collect()
    assert read(cluster.addresses, **options)["id"].to_pylist() == ["new.0"]
    cluster.delete("changing")
    with pytest.raises((xpaccel.NotFound, xpaccel.StaleRevision), match="changing"):
        list(batches(reader))


def test_a_name_keeps_its_server():
    servers, names = [f"server-{n}:50051" for n in range(4)], [f"feeds/{n}" for n in range(1000)]
    rankings = [_servers.ranking(servers, name) for name in names]
    assert all(200 < [ranked[0] for ranked in rankings].count(server) < 300 for server in servers)
    for name, ranked in zip(names, rankings, strict=True):
        assert _servers.ranking(servers[:0:-1], name) == [server for server in ranked if server != servers[0]]
    script = f"from xpaccel.spark._servers import ranking; print([ranking({servers}, n) for n in {names[:20]}])"
    assert subprocess.check_output([sys.executable, "-c", script], text=True).strip() == str(rankings[:20])


def test_planning_fails_over(cluster, pauses):
    options = {"prefix": "feeds/00", "rows": "//person"}
    expected = cluster.command(**options)
    for place in range(2):
        cluster.revive()
        cluster.servers[place].kill()
        assert read(cluster.addresses, **options) == expected
        assert read(cluster.addresses, **LARGE, partition_size="1MiB").num_rows == LARGE_ROWS
    assert not pauses


def test_a_silent_server_is_left_after_the_timeout(cluster):
    silent = cluster.servers[1].process
    silent.send_signal(signal.SIGSTOP)
    try:
        options = {**FEEDS, "prefix": "feeds/00"}
        assert read(cluster.addresses, **options, timeout="1") == cluster.command(**options)
    finally:
        silent.send_signal(signal.SIGCONT)


def test_with_no_server_the_error_names_each(pauses):
    with closed_port() as one, closed_port() as other, pytest.raises(xpaccel.Unavailable) as raised:
        planned(f"{one}, {other}", **FEEDS)
    assert one in str(raised.value) and other in str(raised.value)
    assert len(pauses) == 5 and sum(pauses) < 8


def test_an_overloaded_server_is_asked_again(tmp_path, monkeypatch, pauses):
    with Server(tmp_path / "log", "--max-calls", 1, "--data", tmp_path / "data") as server:
        with xpaccel.Client(server.address) as client:
            client.put("large", people("large", 10_000))
        reader = planned(server.address, **LARGE)
        hog = planned(server.address, **LARGE | {"columns": json.dumps({"padding": f"'{'x' * 20_000}'"})})
        unread = hog.read(hog.partitions()[0])
        next(unread)
        pauses.clear()
        with pytest.raises(xpaccel.ResourceExhausted, match="OVERLOADED.*fewer tasks"):
            list(batches(reader))
        assert len(pauses) == 30

        monkeypatch.setattr(_servers, "sleep", lambda seconds: (unread.close(), time.sleep(seconds)))
        assert sum(map(len, batches(reader))) == 10_000


def test_tls_and_tokens(spark, tmp_path, capsys, pauses):
    authority = trustme.CA()
    authority.issue_cert("127.0.0.1").private_key_and_cert_chain_pem.write_to_path(pem := tmp_path / "server.pem")
    authority.cert_pem.write_to_path(ca := tmp_path / "ca.pem")
    (tokens := tmp_path / "tokens").write_text(f"{SECRET}\nanother\n")
    flags = ["--tls-cert", pem, "--tls-key", pem, "--token-file", tokens, "--data", tmp_path / "data"]
    with Server(tmp_path / "log", *flags) as server:
        with xpaccel.Client(server.address, tls_ca=ca, token=SECRET) as client:
            client.put("feeds/a", people("a", 3))
        options = {**FEEDS, "tls_ca": str(ca)}
        frame = load(spark, f"https://{server.address}", **options, token=SECRET)
        assert [row.id for row in frame.collect()] == ["a.0", "a.1", "a.2"]
        frame.explain("extended")
        frame.explain("formatted")
        plans = capsys.readouterr().out
        assert "xpaccel" in plans and SECRET not in plans

        assert read(server.address, **options, token_file=str(tokens)).num_rows == 3
        with pytest.raises(Exception, match="TOKEN_REQUIRED.*'token_file'") as raised:
            load(spark, server.address, **options, token=f"not-{SECRET}")
        assert SECRET not in str(raised.value)
        with pytest.raises(xpaccel.Unavailable, match="tls_ca"):
            planned(f"https://{server.address}", **FEEDS, token=SECRET)


@pytest.mark.parametrize(
    ("change", "message"),
    [
        ({"colums": "{}"}, "no option 'colums'; did you mean 'columns'"),
        ({"path": SECRET}, "no option 'path'; the options are servers, "),
        ({"servers": None}, "'servers' must be .*HOST:PORT"),
        ({"servers": f"https://me:{SECRET}@127.0.0.1:1"}, "'servers' must be .*HOST:PORT"),
        ({"rows": None}, "'rows' must be an XPath"),
        ({"rows": "//person["}, "INVALID_XPATH"),
        ({"rows": "count(//person)", "prefix": "large", "partition_size": "1MiB"}, "INVALID_XPATH"),
        ({"prefix": None}, "one of the options 'prefix' and 'documents'"),
        ({"documents": '["large"]'}, "one of the options 'prefix' and 'documents'"),
        ({"prefix": "nothing/"}, "no stored document's name starts with the prefix 'nothing/'"),
        ({"prefix": None, "documents": '["nothing"]'}, "DOCUMENT_NOT_FOUND.*nothing"),
        ({"prefix": None, "documents": '"large"'}, "'documents' must be a JSON list"),
        ({"prefix": None, "documents": '["large", "large"]'}, "different names"),
        ({"columns": "{'id': '@id'}"}, "'columns' must be a JSON object.*json.dumps"),
        ({"columns": '{"id": 1}'}, "'columns' must be a JSON object"),
        ({"columns": "{}"}, "leave the option out"),
        ({"columns": '{"id": "@id", "id": "age"}'}, "'id' twice"),
        ({"columns": '{"id:integer": "@id"}'}, "INVALID_COLUMN.*integer"),
        ({"document_column": "id"}, "INVALID_COLUMN"),
        ({"variables": '{"nodes": [1]}'}, "'variables' must be"),
        ({"partition_size": "12 parsecs"}, "'partition_size' must be a size"),
        ({"timeout": "0"}, "'timeout' must be a number of seconds"),
        ({"token": f"{SECRET}é"}, "'token' must give a token of printable ASCII"),
        ({"token": SECRET, "token_file": "tokens"}, "exclude each other"),
        ({"token_file": SECRET}, "'token_file' must be the path of a file .*No such file"),
        ({"tls_ca": str(ROOT / "docs/spark.md")}, "PEM certificates"),
    ],
)
def test_bad_options_fail_at_planning(cluster, change, message):
    options = {"servers": cluster.addresses, **FEEDS, **change}
    with pytest.raises((ValueError, xpaccel.Error), match=message) as raised:
        XPathDataSource({name: value for name, value in options.items() if value is not None})
    assert SECRET not in "".join(traceback.format_exception(raised.value))


def test_a_damaged_record_fails_the_job_instead_of_losing_its_rows(damaged):
    with pytest.raises(xpaccel.DataLoss, match='"p/b"'):
        planned(damaged, prefix="p/", rows="/e")
    assert read(damaged, prefix="q", rows="/e").num_rows == 1


def test_the_example_of_the_manual_runs(spark, address, monkeypatch, capsys):
    monkeypatch.chdir(ROOT)
    (example,) = re.findall(r"```python\n(.*?)```", (ROOT / "docs/spark.md").read_text(), re.DOTALL)
    exec(example.replace("127.0.0.1:50051", address), {})
    promised = re.findall(r"# prints (.*)", example)
    assert promised and capsys.readouterr().out.splitlines() == promised
