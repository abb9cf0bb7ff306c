"""What a data folder holds after kill -9 and after failed writes."""

import os
import random
import resource
import time
from concurrent.futures import ThreadPoolExecutor

import grpc
from wire import Server, pb, refusal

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
