//! Each kind of bad input has its own status and reason.

use xpaccel_client::proto::{Bindings, DocumentRef, GetNodesRequest, Value};

use super::*;

#[tokio::test]
async fn bad_requests() {
    use Code::{FailedPrecondition, InvalidArgument, NotFound, OutOfRange};

    let server = start(|_| {}).await;
    server.put("d", SMALL).await;
    server.put("d", SMALL).await;
    let good = || step("d", &[&[1]], Axis::Child, "b");
    let revision = |revision| StepRequest { document: Some(DocumentRef { name: "d".into(), revision }), ..good() };
    let with = |step| StepRequest { steps: vec![step], ..good() };
    let variable = |kind| {
        let variables = [("v".to_owned(), Value { kind })].into();
        StepRequest { bindings: Some(Bindings { variables, ..Default::default() }), ..good() }
    };
    assert_eq!(server.client.step(revision(2)).await.unwrap().results[0].nodes, [3, 6]);
    for (request, code, reason) in [
        (step("other", &[&[1]], Axis::Child, ""), NotFound, "DOCUMENT_NOT_FOUND"),
        (step("d", &[&[1], &[10]], Axis::Child, ""), OutOfRange, "NODE_OUT_OF_RANGE"),
        (step("d", &[&[u64::MAX]], Axis::Child, ""), OutOfRange, "NODE_OUT_OF_RANGE"),
        (variable(Some(ids([10]))), OutOfRange, "NODE_OUT_OF_RANGE"),
        (revision(1), FailedPrecondition, "STALE_REVISION"),
        (revision(3), FailedPrecondition, "STALE_REVISION"),
        (with(LocationStep::default()), InvalidArgument, "INVALID_AXIS"),
        (with(LocationStep { axis: 99, ..Default::default() }), InvalidArgument, "INVALID_AXIS"),
        (with(LocationStep::new(Axis::Child, "a/b")), InvalidArgument, "INVALID_XPATH"),
        (with(LocationStep::new(Axis::Child, "unbound:b")), InvalidArgument, "INVALID_XPATH"),
        (with(LocationStep::new(Axis::Child, "b").predicate("1] | b[1")), InvalidArgument, "INVALID_XPATH"),
        (StepRequest { document: None, ..good() }, InvalidArgument, "INVALID_NAME"),
        (StepRequest { steps: Vec::new(), ..good() }, InvalidArgument, "INVALID_FIELD"),
        (StepRequest { strategy: 9, ..good() }, InvalidArgument, "INVALID_FIELD"),
        (variable(None), InvalidArgument, "INVALID_FIELD"),
    ] {
        refused(server.client.step(request).await, code, reason);
    }
    assert!(refused(server.client.query(query("d", "//b[")).await, InvalidArgument, "INVALID_XPATH").contains('^'));
    let far = QueryRequest { context_node: 10, ..query("d", ".") };
    refused(server.client.query(far).await, OutOfRange, "NODE_OUT_OF_RANGE");
    let nodes = GetNodesRequest { document: Some("d".into()), nodes: vec![1, 10], content: 0 };
    refused(server.client.nodes(nodes).await, OutOfRange, "NODE_OUT_OF_RANGE");
}

#[tokio::test]
async fn bad_uploads_leave_the_old_revision_and_no_files() {
    let data = tempfile::TempDir::new().unwrap();
    let server = start(|config| {
        config.data = Storage::Folder(data.path().into());
        (config.limits.max_upload_bytes, config.limits.max_depth) = (10_000, 5);
    })
    .await;
    let old = server.put("d.xml", SMALL).await;
    let message = refused(server.try_put("d.xml", "<a>\n<b></a>").await, Code::InvalidArgument, "INVALID_XML");
    assert!(message.starts_with("d.xml") && message.contains("line 2"), "{message}");
    for input in [&b""[..], b"<a><b>", b"{}", b"\x1f\x8b\x08 not gzip at all", b"\x28\xb5\x2f\xfd not zstd"] {
        refused(server.try_put("d.xml", input).await, Code::InvalidArgument, "INVALID_XML");
    }
    for input in [wide(1_000_000), "<a>".repeat(9) + &"</a>".repeat(9)] {
        refused(server.try_put("d.xml", input).await, Code::ResourceExhausted, "DOCUMENT_LIMIT");
    }
    for name in ["", &"n".repeat(1025)] {
        refused(server.try_put(name, SMALL).await, Code::InvalidArgument, "INVALID_NAME");
    }
    let unreadable = server.client.put_file("d.xml", data.path(), PutOptions::default()).await;
    assert!(matches!(unreadable, Err(Error::Input(_))));
    assert_eq!(server.client.list("").await.unwrap().documents, [old]);
    eventually(async || files(&data.path().join("staging")).is_empty()).await;
    assert_eq!(files(&data.path().join("documents")).len(), 2);
}

#[tokio::test]
async fn tokens_decide_who_reads_and_who_writes() {
    let folder = tempfile::TempDir::new().unwrap();
    let (full, read) = (folder.path().join("full"), folder.path().join("read"));
    std::fs::write(&full, "retiring\nwriter\n").unwrap();
    std::fs::write(&read, "reader").unwrap();
    let server = start(|config| (config.token_file, config.read_token_file) = (Some(full), Some(read))).await;
    let with = async |token| Client::builder(&server.address).token(token).connect().await.unwrap();
    let (writer, reader) = (with("writer").await, with("reader").await);
    assert!(!format!("{writer:?}").contains("writer"));

    writer.put("d", SMALL.as_bytes(), PutOptions::default()).await.unwrap();
    assert_eq!(reader.get("d").await.unwrap().node_count, 10);
    refused(reader.delete("d").await, Code::PermissionDenied, "READ_ONLY_TOKEN");
    refused(server.client.get("d").await, Code::Unauthenticated, "TOKEN_REQUIRED");
    refused(with("write").await.get("d").await, Code::Unauthenticated, "TOKEN_REQUIRED");
    with("retiring").await.delete("d").await.unwrap();
}
