"""What a data folder holds after kill -9, failed writes and damage."""

import hashlib
import os
import random
import resource
import subprocess
import time
from concurrent.futures import ThreadPoolExecutor

import grpc
import pytest
from wire import Server, binary, pb, refusal

ROUNDS = int(os.environ.get("XPACCEL_KILL_ROUNDS", "20"))


class Writer:
    """Puts and deletes its own name, and knows what a restart may show of it."""

    def __init__(self, name):
        self.name, self.rng = name, random.Random(name)
        self.possible = {None}
        self.revision = self.acknowledged = 0

    def write_until_killed(self, server):
        for _ in range(100_000):
            deleting = None not in self.possible and self.rng.random() < 0.3
            words = [f"{self.rng.random()} "] * self.rng.choice([1, 100, 10_000])
            text = None if deleting else "".join(words)
            self.possible.add(text)
            try:
                if deleting:
                    server.stub.DeleteDocument(pb.DeleteDocumentRequest(document={"name": self.name}))
                else:
                    revision = server.put(self.name, f"<a><w>{'</w><w>'.join(words)}</w></a>".encode()).revision
                    assert revision > self.revision
                    self.revision = revision
            except grpc.RpcError as error:
                assert error.code() == grpc.StatusCode.UNAVAILABLE, error
                assert not error.trailing_metadata(), error
                return
            self.possible = {text}
            self.acknowledged += 1

    def check(self, server, listed):
        text = server.text(self.name) if self.name in listed else None
        assert text in self.possible
        self.possible = {text}
        if text is not None:
            assert listed[self.name] >= self.revision
            self.revision = listed[self.name]


def test_kill_9_loses_nothing_acknowledged_and_exposes_nothing_partial(tmp_path):
    rng = random.Random(9)
    writers = [Writer(f"writer/{number}") for number in range(4)]
    for _ in range(ROUNDS + 1):
        with ThreadPoolExecutor(len(writers)) as threads, Server("--data", tmp_path) as server:
            documents = server.stub.ListDocuments(pb.ListDocumentsRequest()).documents
            listed = {document.name: document.revision for document in documents}
            for writer in writers:
                writer.check(server, listed)
            assert not os.listdir(tmp_path / "staging")
            assert len(list(tmp_path.glob("documents/*.xpa"))) == len(listed)
            assert len(list(tmp_path.glob("documents/*"))) <= len(listed) + len(writers)

            writing = [threads.submit(writer.write_until_killed, server) for writer in writers]
            time.sleep(rng.uniform(0, 0.3))
            server.process.kill()
            for thread in writing:
                thread.result()
    assert all(writer.acknowledged for writer in writers)


def test_a_write_that_the_system_refuses_leaves_the_old_revision_and_no_litter(tmp_path):
    rng = random.Random(3)
    large = b"<a>" + b"".join(b"<w>%s</w>" % rng.randbytes(20).hex().encode() for _ in range(50_000)) + b"</a>"
    with Server("--data", tmp_path) as server:
        size = server.put("d", large).index_bytes
        server.put("d", b"<a>old</a>")
    before = sorted(tmp_path.rglob("*"))
    for limit in (4096, size // 3, size - 1):

        def limit_file_size(limit=limit):
            resource.setrlimit(resource.RLIMIT_FSIZE, (limit, limit))

        with Server("--data", tmp_path, preexec_fn=limit_file_size) as server:
            assert refusal(server.put, "d", large) == ("RESOURCE_EXHAUSTED", "STORAGE_FULL")
            assert server.text("d") == "old"
            assert sorted(tmp_path.rglob("*")) == before


@pytest.mark.parametrize("is_name_lost", [False, True])
def test_a_prefix_and_a_listing_report_a_document_whose_record_is_damaged(tmp_path, is_name_lost):
    with Server("--data", tmp_path) as server:
        for name in ("p/a", "p/b", "p/c", "q"):
            server.put(name, b"<e>1</e>")
    record = tmp_path / "documents" / f"{hashlib.sha256(b'p/b').hexdigest()}.1.entry"
    record.write_bytes(b"" if is_name_lost else b"?" + record.read_bytes()[1:])

    with Server("--data", tmp_path) as server:

        def call(*words):
            command = [binary(), *words, "--server", server.address]
            done = subprocess.run(command, capture_output=True, text=True, check=False)
            return done.returncode, done.stdout, done.stderr

        def run(*words, prefix="p/"):
            return call(*words, "--prefix", prefix)

        for words, rest in [
            (["query", "/e"], "p/a:<e>1</e>\np/c:<e>1</e>\n"),
            (["table", "/e", "-c", "v=."], "document,v\np/a,1\np/c,1\n"),
        ]:
            status, printed, errors = run(*words)
            assert (status, printed, errors.count("is damaged")) == (2, rest, 1)
            assert (record.name if is_name_lost else '"p/b"') in errors
        assert run("table", "/e")[2].count("is damaged") == 1
        assert refusal(server.stub.Query, pb.QueryRequest(prefix="p/", xpath="/e")) == ("DATA_LOSS", "DOCUMENT_DAMAGED")
        messages = server.stub.Query(pb.QueryRequest(prefix="p/", xpath="/e", keep_going=True))
        assert [one.document for one in messages] == (["", "p/a", "p/c"] if is_name_lost else ["p/a", "p/b", "p/c"])
        assert run("query", "/e", prefix="q")[0] == (2 if is_name_lost else 0)

        status, printed, errors = call("list")
        assert [line.split()[0] for line in printed.splitlines()] == ["p/a", "p/c", "q"]
        assert (status, errors.count("is damaged")) == (2, 1)
        first = server.stub.ListDocuments(pb.ListDocumentsRequest(prefix="p/", page_size=1))
        assert [(one.document, one.reason) for one in first.failures] == [
            ("" if is_name_lost else "p/b", "DOCUMENT_DAMAGED")
        ]
        assert not server.stub.ListDocuments(
            pb.ListDocumentsRequest(prefix="p/", page_token=first.next_page_token)
        ).failures

        server.put("p/b", b"<e>2</e>")
        assert not server.stub.ListDocuments(pb.ListDocumentsRequest()).failures
        assert run("query", "string(/e)") == (0, "p/a:1\np/b:2\np/c:1\n", "")
