"""Servers that share a bucket, and what they do when it fails."""

import hashlib
import itertools
import os
import subprocess
import threading
from concurrent.futures import ThreadPoolExecutor
from pathlib import Path
from zipfile import ZipFile

import grpc
import pytest
from bucket import Bucket
from wire import Server, binary, eventually, pb, refusal, upload

UNAVAILABLE = ("UNAVAILABLE", "STORAGE_FAILED")
SAMPLE = Path(__file__).parents[2] / "service/tests/samples/bucket-1.zip"


@pytest.fixture
def bucket():
    with Bucket() as bucket:
        yield bucket


def serve(bucket, *flags):
    return Server("--data", bucket.url, *flags, env=bucket.env)


def command(bucket, *words, **env):
    environment = {name: value for name, value in {**os.environ, **bucket.env, **env}.items() if value is not None}
    return subprocess.run([binary(), *words], env=environment, capture_output=True, text=True, timeout=60)


def gc(bucket, grace):
    done = command(bucket, "gc", "--data", bucket.url, "--grace", grace)
    assert done.returncode == 0, done.stderr
    return int(done.stderr.split()[1])


def text_at(server, name, revision):
    request = pb.QueryRequest(document={"name": name, "revision": revision}, xpath="string(/)")
    return "".join(message.value.string_value for message in server.stub.Query(request))


def current(server, name):
    try:
        return server.text(name)
    except grpc.RpcError as error:
        return error.code().name


def xml(text):
    return f"<a>{text}</a>".encode()


def test_what_is_put_on_one_server_is_read_on_the_other(bucket):
    with serve(bucket) as one, serve(bucket) as two, serve(bucket, "--max-staleness", "1h") as sleepy:
        assert current(two, "d") == "NOT_FOUND"
        one.put("d", xml("first"))
        eventually(lambda: current(two, "d") == "first")
        assert sleepy.text("d") == "first"
        second = one.put("d", xml("second"))
        assert sleepy.text("d") == "first"
        assert text_at(sleepy, "d", second.revision) == "second"
        assert refusal(text_at, sleepy, "d", 1) == ("FAILED_PRECONDITION", "STALE_REVISION")
        two.stub.DeleteDocument(pb.DeleteDocumentRequest(document={"name": "d"}))
        eventually(lambda: current(one, "d") == "NOT_FOUND")


def test_racing_puts_get_distinct_revisions_while_gc_runs(bucket):
    with serve(bucket) as one, serve(bucket) as two, ThreadPoolExecutor(17) as pool:
        collecting = pool.submit(lambda: [gc(bucket, "0") for _ in range(3)])
        revisions = list(pool.map(lambda n: [one, two][n % 2].put("d", xml(n)).revision, range(100)))
        collecting.result()
        assert sorted(revisions) == list(range(1, 101))
        gc(bucket, "0")
        assert len(bucket.keys("indexes/")) == 1
        with serve(bucket) as new:
            assert new.text("d") == text_at(one, "d", 100) == text_at(two, "d", 100) == str(revisions.index(100))


def test_a_new_server_lists_and_serves_over_a_thousand_documents(bucket):
    names = [f"feeds/{number:04}" for number in range(1030)]
    with serve(bucket) as one, ThreadPoolExecutor(8) as pool:
        list(pool.map(lambda name: one.put(name, xml(name)), [*names, "feeds", "feeds0"]))
    with serve(bucket, "--max-staleness", "1h") as new:
        first = new.stub.ListDocuments(pb.ListDocumentsRequest(prefix="feeds/"))
        rest = new.stub.ListDocuments(pb.ListDocumentsRequest(prefix="feeds/", page_token=first.next_page_token))
        assert [document.name for document in [*first.documents, *rest.documents]] == names
        assert (len(first.documents), rest.next_page_token) == (1000, "")
        answers = new.stub.Query(pb.QueryRequest(prefix="feeds/", xpath="string(/)"))
        assert [answer.value.string_value for answer in answers if answer.document] == names


def test_a_large_document_is_fetched_once_however_many_calls_wait(bucket):
    text = "".join(hashlib.sha256(bytes(number)).hexdigest() for number in range(1000)) * 300
    with serve(bucket) as one, serve(bucket) as two, ThreadPoolExecutor(8) as pool:
        assert one.put("d", xml(text)).index_bytes // (8 << 20) == 2
        assert set(pool.map(lambda _: two.text("d"), range(8))) == {text}
        assert sum(method == "GET" and key.endswith(".xpa") for method, key in bucket.requests) == 3


def test_the_cache_is_bounded_kept_and_mended(bucket, tmp_path):
    def copies():
        return list((tmp_path / "copies").iterdir())

    def downloads():
        return sum(method == "GET" and key.endswith(".xpa") for method, key in bucket.requests)

    with serve(bucket) as writer:
        size = max(writer.put(str(number), xml(number)).index_bytes for number in range(6))
        writer.put("huge", xml("x" * 4 * size))
    flags = ("--cache", tmp_path, "--max-cache-bytes", 3 * size)
    with serve(bucket, *flags) as server:
        assert [server.text(name) for name in "0123450"] == list("0123450")
        assert (len(copies()), downloads()) == (3, 7)
        assert "(deleted)" not in Path(f"/proc/{server.process.pid}/maps").read_text()
        assert refusal(server.text, "huge") == ("RESOURCE_EXHAUSTED", "STORAGE_FULL")
        assert "another server" in command(bucket, "serve", "--data", bucket.url, "--cache", tmp_path).stderr
    damaged, emptied, _ = copies()
    damaged.write_bytes(damaged.read_bytes()[::-1])
    emptied.write_bytes(b"")
    with serve(bucket, *flags) as server:
        assert [server.text(name) for name in "450"] == list("450")
        assert downloads() == 9
    with Bucket() as other, serve(other, *flags):
        assert copies() == []


@pytest.mark.parametrize("failure", ["500 Internal Server Error", "503 Slow Down", "silent", "down"])
def test_a_failing_bucket_is_unavailable_and_named_revisions_stay_readable(bucket, tmp_path, failure):
    flags = ("--cache", tmp_path, "--bucket-timeout", "1s", "--max-staleness", "0")
    with serve(bucket, *flags) as server:
        server.put("on disk", xml("old"))
    with serve(bucket, *flags) as server, ThreadPoolExecutor(4) as pool:
        server.put("d", xml("old"))
        mended = threading.Event()
        bucket.interfere = lambda *_: mended.wait(60) and None if failure == "silent" else failure
        if failure == "down":
            bucket.stop()
        calls = [
            (server.text, "d"),
            (server.put, "d", xml("new")),
            (server.stub.ListDocuments, pb.ListDocumentsRequest()),
            (server.stub.DeleteDocument, pb.DeleteDocumentRequest(document={"name": "d"})),
        ]
        assert set(pool.map(lambda call: refusal(*call), calls)) == {UNAVAILABLE}
        assert text_at(server, "d", 1) == text_at(server, "on disk", 1) == "old"
        assert "the bucket failed" in server.log()
        bucket.interfere = None
        mended.set()
        if failure != "down":
            eventually(lambda: current(server, "d") == "old")


def test_passing_failures_and_lost_answers_are_ridden_out(bucket):
    with serve(bucket, "--max-staleness", "0") as server:
        count = itertools.count()

        def lose_every_third_answer(method, key, serve):
            if next(count) % 3 == 0:
                serve()
                return "500 Internal Server Error"

        for shift in range(3):
            bucket.interfere = lose_every_third_answer
            for _ in range(shift):
                next(count)
            assert server.put("d", xml(shift)).revision == shift + 1
            assert server.text("d") == str(shift)
            server.stub.DeleteDocument(pb.DeleteDocumentRequest(document={"name": "d"}))


def test_a_delete_whose_answer_is_lost_spares_the_next_put(bucket):
    with serve(bucket) as one, serve(bucket) as two:
        one.put("d", xml("old"))

        def put_in_between(method, key, serve):
            if method == "PUT":
                bucket.interfere = None
                serve()
                two.put("d", xml("new"))
                return "500 Internal Server Error"

        bucket.interfere = put_in_between
        one.stub.DeleteDocument(pb.DeleteDocumentRequest(document={"name": "d"}))
        assert text_at(one, "d", 2) == "new"


def test_a_revision_that_is_known_to_be_gone_is_not_served_in_an_outage(bucket):
    with serve(bucket, "--bucket-timeout", "1s", "--max-staleness", "0") as one, serve(bucket) as two:
        one.put("d", xml("old"))
        two.stub.DeleteDocument(pb.DeleteDocumentRequest(document={"name": "d"}))
        assert not one.stub.ListDocuments(pb.ListDocumentsRequest()).documents
        bucket.interfere = lambda *_: "503 Slow Down"
        assert [refusal(text_at, one, "d", 1) for _ in range(2)] == [UNAVAILABLE] * 2


def test_a_slow_download_does_not_push_out_a_later_revision(bucket, tmp_path):
    with serve(bucket) as one, serve(bucket, "--cache", tmp_path) as two, ThreadPoolExecutor(1) as pool:
        one.put("d", xml("old"))
        held, go = threading.Event(), threading.Event()

        def hold(method, key, _):
            if method == "GET" and key.endswith(".xpa"):
                held.set()
                go.wait(60)

        bucket.interfere = hold
        reading = pool.submit(two.text, "d")
        assert held.wait(60)
        two.put("d", xml("new"))
        go.set()
        assert reading.result() == "old"
        assert [path.name.split(".")[1] for path in (tmp_path / "copies").iterdir()] == ["2"]


def hold_the_commit(bucket):
    """Keeps the first write of a head from the bucket until `go` is set."""
    held, go = threading.Event(), threading.Event()

    def interfere(method, key, _):
        if method == "PUT" and key.endswith(".head") and not held.is_set():
            held.set()
            go.wait(60)
            return "503 Slow Down"

    bucket.interfere = interfere
    return held, go


def test_a_server_killed_in_mid_put_leaves_the_old_revision(bucket):
    with serve(bucket) as doomed:
        doomed.put("d", xml("old"))
        held, go = hold_the_commit(bucket)
        putting = doomed.stub.PutDocument.future(iter(upload("d", xml("new"))))
        assert held.wait(60)
        doomed.process.kill()
        assert putting.exception().code().name == "UNAVAILABLE"
        go.set()
    assert (gc(bucket, "1h"), gc(bucket, "0")) == (0, 1)
    with serve(bucket) as server:
        assert text_at(server, "d", 1) == "old"
        assert server.put("d", xml("newer")).revision == 2


@pytest.mark.parametrize("is_new", [True, False])
def test_an_upload_that_gc_removes_before_its_commit_is_sent_again(bucket, is_new):
    with serve(bucket) as writer, serve(bucket) as reader:
        if not is_new:
            writer.put("d", xml("old"))
        held, go = hold_the_commit(bucket)
        putting = writer.stub.PutDocument.future(iter(upload("d", xml("new"))))
        assert held.wait(60)
        assert gc(bucket, "0") == 1
        go.set()
        assert text_at(reader, "d", putting.result().document.revision) == "new"


def test_gc_keeps_its_grace_also_on_a_name_that_is_written_all_the_time(bucket):
    with serve(bucket) as server:
        server.put("gone", xml(0))
        server.stub.DeleteDocument(pb.DeleteDocumentRequest(document={"name": "gone"}))
        server.put("d", xml(0))
        first = set(bucket.keys("indexes/"))
        bucket.write("indexes/notes.txt", b"not ours")
        server.put("d", xml(1))
        assert gc(bucket, "1h") == 0
        for _ in range(1000):
            server.put("d", xml(2))
            gc(bucket, "2s")
            if not first & set(bucket.keys("indexes/")):
                break
        gc(bucket, "0")
        assert len(bucket.keys("indexes/")) == 2 and not first & set(bucket.keys("indexes/"))
        assert server.put("gone", xml(1)).revision == 2


@pytest.mark.parametrize("part", ["names/", "indexes/"])
def test_damage_in_the_bucket_costs_one_document_until_it_is_put_again(bucket, part):
    with serve(bucket) as server:
        server.put("bad", xml("bad"))
        [key] = bucket.keys(part)
        server.put("good", xml("good"))
    bucket.write(key, bucket.read(key)[:-1] + b"!")
    assert gc(bucket, "0") == 0
    with serve(bucket) as server:
        answers = list(server.stub.Query(pb.QueryRequest(prefix="", xpath="string(/)", keep_going=True)))
        assert (answers[0].failure.reason, answers[1].value.string_value) == ("DOCUMENT_DAMAGED", "good")
        assert server.put("bad", xml("mended")).revision > 1
        assert server.text("bad") == "mended"


def test_a_lost_name_is_not_passed_over(bucket):
    with serve(bucket) as server:
        server.put("n" * 301, xml(0))
        bucket.write(*bucket.keys("names/"), b"lost")
        assert refusal(server.stub.ListDocuments, pb.ListDocumentsRequest()) == ("DATA_LOSS", "DOCUMENT_DAMAGED")


def test_mistakes_say_what_to_do(bucket, tmp_path):
    def error(url=bucket.url, word="serve", **env):
        done = command(bucket, word, "--data", url, **env)
        assert done.returncode == 2
        return done.stderr

    # The metadata address is the test's own bucket, which would see a request for credentials.
    bucket.env["AWS_METADATA_ENDPOINT"] = bucket.env["AWS_ENDPOINT_URL"]
    bucket.requests.clear()
    assert "AWS_ACCESS_KEY_ID" in error(AWS_ACCESS_KEY_ID=None, AWS_SECRET_ACCESS_KEY=None)
    assert bucket.requests == []
    assert "AWS_ALLOW_HTTP" in error(AWS_ALLOW_HTTP=None)
    assert "s3://BUCKET/PREFIX" in error("s3://")
    assert "s3://BUCKET/PREFIX" in error("gs://bucket")
    assert "check that the bucket exists" in error("s3://absent/store")
    assert "check the bucket and the prefix" in error(word="gc")
    bucket.interfere = lambda method, key, _: method == "PUT" and key.startswith("probe.") and "400 Bad Request"
    assert "400" in error() and bucket.keys() == []
    bucket.interfere = None
    (tmp_path / "store").write_text("mine")
    assert "holds other data" in command(bucket, "serve", "--data", bucket.url, "--cache", tmp_path).stderr
    assert (tmp_path / "store").read_text() == "mine"
    bucket.write("format", b"xpaccel bucket 2\nid\n")
    assert "upgrade xpaccel" in error()


def test_version_1_of_the_layout_is_read(bucket):
    """The sample is what release 0.1 wrote, and never changes."""
    with ZipFile(SAMPLE) as sample:
        for key in sample.namelist():
            bucket.write(key, sample.read(key))
    with serve(bucket) as server:
        listed = server.stub.ListDocuments(pb.ListDocumentsRequest()).documents
        found = [(document.name, document.revision, server.text(document.name)) for document in listed]
        assert found == [("feeds/é.xml", 2, "second"), ("n" * 301, 1, "long")]
        assert server.put("deleted", xml("again")).revision == 2
