"""Access, conventions, limits and signals, as an operator and a stock client meet them."""

import gzip
import os
import re
import subprocess
import threading
import urllib.error
import urllib.request
from pathlib import Path

import grpc
import pytest
import trustme
from google.protobuf import descriptor_pool, message_factory
from grpc_health.v1 import health_pb2, health_pb2_grpc
from grpc_reflection.v1alpha.proto_reflection_descriptor_database import ProtoReflectionDescriptorDatabase
from wire import ENDLESS, PROTO, Server, binary, eventually, pb, refusal, upload, wide

SERVICE = pb.DESCRIPTOR.services_by_name["AcceleratorService"]
WRITES = {"PutDocument", "DeleteDocument"}
FULL, READ = "full-6f1d0c", "read-93ab7e"


def bearer(token):
    return [("authorization", f"Bearer {token}")]


def scrape(server, token=None):
    request = urllib.request.Request(server.announced("metrics at "), headers=dict(bearer(token)) if token else {})
    with urllib.request.build_opener(urllib.request.ProxyHandler({})).open(request) as response:
        return response.read().decode()


@pytest.fixture(scope="module")
def tls(tmp_path_factory):
    folder, authority = tmp_path_factory.mktemp("tls"), trustme.CA()
    identity = authority.issue_cert("127.0.0.1")
    identity.cert_chain_pems[0].write_to_path(folder / "cert.pem")
    identity.private_key_pem.write_to_path(folder / "key.pem")
    authority.cert_pem.write_to_path(folder / "ca.pem")
    (folder / "full").write_text(FULL + "\n")
    (folder / "read").write_text(READ + "\n")
    return folder


@pytest.fixture(scope="module")
def guarded(tls):
    flags = [
        "--tls-cert",
        "cert.pem",
        "--tls-key",
        "key.pem",
        "--metrics-listen",
        "127.0.0.1:0",
        "--log-level",
        "trace",
    ]
    tokens = {"XPACCEL_TOKEN_FILE": "full", "XPACCEL_READ_TOKEN_FILE": "read"}
    credentials = grpc.ssl_channel_credentials((tls / "ca.pem").read_bytes())
    with Server(*flags, credentials=credentials, env=tokens, cwd=tls) as server:
        yield server
        assert "call ended" in server.log()
        assert FULL not in server.log() and READ not in server.log()


@pytest.mark.parametrize("method", list(SERVICE.methods), ids=lambda method: method.name)
def test_every_call_needs_a_token_and_every_write_the_full_one(guarded, method):
    def reason(metadata):
        # A request that the handler refuses, to tell its refusal from the gate's.
        request = getattr(pb, method.input_type.name)(**({"page_size": -1} if method.name == "ListDocuments" else {}))
        call = getattr(guarded.stub, method.name)
        return refusal(call, iter([request]) if method.client_streaming else request, metadata=metadata)

    for metadata in ([], bearer(FULL[:-1]), bearer(FULL + "0"), [("authorization", FULL)]):
        assert reason(metadata) == ("UNAUTHENTICATED", "TOKEN_REQUIRED")
    assert reason(bearer(FULL))[0] == "INVALID_ARGUMENT"
    assert reason(bearer(READ))[0] == ("PERMISSION_DENIED" if method.name in WRITES else "INVALID_ARGUMENT")


def test_only_the_health_check_is_open(guarded):
    for service in ("", SERVICE.full_name):
        answer = health_pb2_grpc.HealthStub(guarded.channel).Check(health_pb2.HealthCheckRequest(service=service))
        assert answer.status == health_pb2.HealthCheckResponse.SERVING
    assert refusal(ProtoReflectionDescriptorDatabase(guarded.channel).get_services)[0] == "UNAUTHENTICATED"
    with pytest.raises(urllib.error.HTTPError, match="401"):
        scrape(guarded)
    assert 'xpaccel_calls_total{method="Reflection",code="UNAUTHENTICATED"} 1' in scrape(guarded, READ)


def test_a_client_without_stubs_works_over_tls_by_reflection(guarded, tls):
    guarded.put("d", b"<a><b/><b/></a>", metadata=bearer(FULL))
    trust = grpc.ssl_channel_credentials((tls / "ca.pem").read_bytes())
    credentials = grpc.composite_channel_credentials(trust, grpc.access_token_call_credentials(READ))
    with grpc.secure_channel(guarded.address, credentials) as channel:
        database = ProtoReflectionDescriptorDatabase(channel)
        assert SERVICE.full_name in database.get_services()
        method = descriptor_pool.DescriptorPool(database).FindServiceByName(SERVICE.full_name).methods_by_name["Query"]
        request, response = map(message_factory.GetMessageClass, (method.input_type, method.output_type))
        query = channel.unary_stream(f"/{SERVICE.full_name}/Query", request.SerializeToString, response.FromString)
        assert next(query(request(document={"name": "d"}, xpath="count(//b)"))).value.number_value == 2


def test_the_command_works_over_tls(guarded, tls):
    def run(*words):
        command = [binary(), *words, "--server", guarded.address]
        return subprocess.run(command, cwd=tls, input="<a>hi</a>", capture_output=True, text=True, check=False)

    assert run("put", "--name", "cli", "--tls-ca", "ca.pem", "--token-file", "full").returncode == 0
    assert run("query", "/a", "cli", "--tls-ca", "ca.pem", "--token-file", "read").stdout == "<a>hi</a>\n"
    assert "--token-file" in run("list", "--tls-ca", "ca.pem").stderr
    assert "https://" in run("list", "--token-file", "read").stderr


def test_a_name_stays_one_field_of_the_log(guarded):
    name = 'x" revision=9\nERROR forged \x1b[31m'
    guarded.put(name, b"<a/>", metadata=bearer(FULL))
    refusal(guarded.put, name, b"<a>", metadata=bearer(FULL))
    lines = [line for line in guarded.log().splitlines() if "forged" in line]
    assert len(lines) == 2 and all(r"x\" revision=9\nERROR forged \u{1b}" in line for line in lines)


def test_every_flag_has_a_variable_and_a_line_in_the_manual():
    usage = subprocess.run([binary(), "serve", "--help"], capture_output=True, text=True, check=True).stdout
    flags = set(re.findall(r"^ +--([a-z-]+)", usage, re.MULTILINE))
    manual = (PROTO.parent / "docs/operations.md").read_text()
    assert len(flags) > 15
    for flag in flags:
        assert f"XPACCEL_{flag.upper().replace('-', '_')}=" in usage
        assert f"| `--{flag}" in manual


def test_gzip_and_the_size_limits():
    with Server("--max-request-bytes", "200kB", "--max-upload-bytes", "5MB") as server:
        server.put("d", b"<a>" + b"text " * 500_000 + b"</a>", compression=grpc.Compression.Gzip)
        parts = server.query("d", "string(/)", compression=grpc.Compression.Gzip)
        assert "".join(part.value.string_value for part in parts) == "text " * 500_000
        too_large = ("RESOURCE_EXHAUSTED", "REQUEST_TOO_LARGE")
        assert refusal(server.query, "d", " " * 300_000) == too_large
        assert refusal(server.stub.PutDocument, iter(upload("d", wide(100_000), size=300_000))) == too_large
        assert refusal(server.put, "d", gzip.compress(wide(10_000_000))) == ("RESOURCE_EXHAUSTED", "DOCUMENT_LIMIT")


def test_a_compressed_upload_of_one_endless_comment_is_refused():
    with Server("--max-markup", "1MB") as server:
        bomb = gzip.compress(b"<r><!--" + b"a" * 20_000_000)
        assert refusal(server.put, "d", bomb) == ("RESOURCE_EXHAUSTED", "DOCUMENT_LIMIT")


def test_a_client_that_neither_sends_nor_reads_loses_its_place():
    def is_served(server):
        try:
            return server.stub.GetDocument(pb.GetDocumentRequest(name="d"))
        except grpc.RpcError:
            return None

    with Server("--max-calls", 1, "--stall-timeout", "1s") as server:
        server.put("d", b"<a>" + b"text " * 8_000_000 + b"</a>")
        eventually(lambda: is_served(server))
        done = threading.Event()
        silent = server.channel.stream_stream(f"/{SERVICE.full_name}/Query")
        assert refusal(silent, iter(done.wait, True)) == ("DEADLINE_EXCEEDED", "CLIENT_STALLED")
        done.set()
        eventually(lambda: is_served(server))
        with grpc.insecure_channel(server.address, [("grpc.http2.bdp_probe", 0)]) as other:
            unread = type(server.stub)(other).Query(pb.QueryRequest(document={"name": "d"}, xpath="string(/)"))
            next(unread)
            eventually(lambda: is_served(server))
            assert refusal(list, unread) == ("DEADLINE_EXCEEDED", "CLIENT_STALLED")


def test_a_deadline_or_a_cancellation_ends_the_evaluation():
    with Server("--metrics-listen", "127.0.0.1:0") as server:
        server.put("d", wide(100_000))
        assert refusal(server.query, "d", ENDLESS, timeout=0.2)[0] == "DEADLINE_EXCEEDED"
        eventually(lambda: "xpaccel_running_calls 0" in scrape(server))
        call = server.stub.Query(pb.QueryRequest(document={"name": "d"}, xpath=ENDLESS))
        eventually(lambda: "xpaccel_running_calls 1" in scrape(server))
        call.cancel()
        eventually(lambda: "xpaccel_running_calls 0" in scrape(server))
        assert 'xpaccel_calls_total{method="PutDocument",code="OK"} 1' in scrape(server)


@pytest.mark.skipif(not os.path.exists("/proc/self/maps"), reason="reads /proc")
def test_mappings_and_open_files_stay_bounded():
    with Server("--max-open-documents", 5) as server:
        for number in range(100):
            server.put(str(number % 50), f"<a>{number}</a>".encode())
            assert server.text(str(number % 50)) == str(number)
        process = Path(f"/proc/{server.process.pid}")
        assert len(set(re.findall(r"\S+\.xpa", (process / "maps").read_text()))) == 5
        assert len(os.listdir(process / "fd")) < 30


def test_sigterm_finishes_calls_in_progress_and_exits_with_0():
    with Server() as server:
        header, chunk, finish = upload("d", b"<a/>")
        terminated = threading.Event()

        def parts():
            yield header
            terminated.wait(60)
            yield from (chunk, finish)

        watch = health_pb2_grpc.HealthStub(server.channel).Watch(health_pb2.HealthCheckRequest())
        assert next(watch).status == health_pb2.HealthCheckResponse.SERVING
        put = server.stub.PutDocument.future(parts())
        scratch = Path(server.scratch.name)
        eventually(lambda: list(scratch.glob("xpaccel-*/staging/*")))
        server.process.terminate()
        assert [answer.status for answer in watch] == [health_pb2.HealthCheckResponse.NOT_SERVING]
        terminated.set()
        assert put.result().document.node_count == 2
        assert server.process.wait(60) == 0
        assert "drain timeout" not in server.log()
        assert not list(scratch.glob("xpaccel-*"))
