//! Putting, listing and deleting, and what a data folder keeps.

use std::fs;

use tempfile::TempDir;
use tokio::io::AsyncWriteExt;

use super::*;

#[tokio::test]
async fn revisions_grow_across_deletes_and_restarts() {
    let data = TempDir::new().unwrap();
    let server = start_in(data.path()).await;
    let first = server.put("d", SMALL).await;
    assert_eq!((first.revision, first.node_count, first.height), (1, 10, 4));
    assert_eq!(server.text("d").await, "onetwo");
    let second = server.put("d", "<a>new</a>").await;
    assert_eq!(server.text("d").await, "new");
    refused(server.client.delete(&first).await, Code::FailedPrecondition, "STALE_REVISION");
    server.stop().await;

    let server = start_in(data.path()).await;
    assert_eq!((server.client.get("d").await.unwrap(), server.text("d").await), (second.clone(), "new".into()));
    server.client.delete(&second).await.unwrap();
    refused(server.client.query(query("d", "/")).await, Code::NotFound, "DOCUMENT_NOT_FOUND");
    server.stop().await;

    let server = start_in(data.path()).await;
    refused(server.client.delete("d").await, Code::NotFound, "DOCUMENT_NOT_FOUND");
    assert_eq!(server.put("d", SMALL).await.revision, 3);
}

#[tokio::test]
async fn names_are_data() {
    let outer = TempDir::new().unwrap();
    let data = outer.path().join("data");
    let long = "n".repeat(1024);
    let mut names = ["../x", "a/b", "a/c", "A", "a", "a0", "/", ".", "文書", "nul\0\n", "é", "e\u{301}", &long];
    names.sort();
    let server = start_in(&data).await;
    for (index, name) in names.iter().enumerate() {
        server.put(name, format!("<a>{index}</a>")).await;
    }
    server.stop().await;
    let server = start(|config| (config.data, config.limits.max_open_documents) = (Some(data.clone()), 2)).await;
    for (index, name) in names.iter().enumerate() {
        assert_eq!(server.text(name).await, index.to_string());
    }
    assert!(server.client.list("").await.unwrap().iter().map(|document| &document.name).eq(&names));
    assert!(server.client.list("a/").await.unwrap().iter().map(|document| &document.name).eq(["a/b", "a/c"]));
    assert_eq!(files(outer.path()), [data]);
}

#[tokio::test]
async fn an_upload_carries_its_dtd_and_encoding() {
    let server = start(|_| {}).await;
    let xml = b"\n<?xml version='1.0'?><!DOCTYPE a SYSTEM 'a.dtd'><a>&who; caf\xe9</a>";
    let mut options = PutOptions::default();
    options.dtd = Some(b"<!ENTITY who 'the'>".to_vec());
    options.encoding = Some("ISO-8859-1".into());
    let stored = server.client.put("d", &xml[..], options).await.unwrap();
    assert_eq!(server.text("d").await, "the café");
    assert!(!stored.warnings.is_empty(), "the blank line before the declaration");
}

#[tokio::test]
async fn an_index_is_taken_only_if_it_is_whole() {
    let folder = TempDir::new().unwrap();
    let path = folder.path().join("small.xpa");
    xpaccel_index::Document::index(SMALL.as_bytes(), &path, &Default::default()).unwrap();
    let server = start(|_| {}).await;
    server.client.put_file("d", &path, PutOptions::default()).await.unwrap();
    let mut bytes = fs::read(&path).unwrap();
    let middle = bytes.len() / 2;
    refused(server.try_put("d", &bytes[..middle]).await, Code::InvalidArgument, "INVALID_INDEX");
    bytes[middle] ^= 1;
    refused(server.try_put("d", &bytes).await, Code::InvalidArgument, "INVALID_INDEX");
    assert_eq!(server.text("d").await, "onetwo");
}

#[tokio::test]
async fn a_cancelled_upload_stores_nothing_and_delays_no_reader() {
    let data = TempDir::new().unwrap();
    let server = start_in(data.path()).await;
    let old = server.put("d", SMALL).await;
    let (mut writer, reader) = tokio::io::duplex(1024);
    writer.write_all(b"<whole-but-unfinished/>").await.unwrap();
    let client = server.client.clone();
    let upload = tokio::spawn(async move { client.put("d", reader, PutOptions::default()).await });
    let staging = data.path().join("staging");
    eventually(async || !files(&staging).is_empty()).await;
    assert_eq!(server.text("d").await, "onetwo");
    upload.abort();
    eventually(async || files(&staging).is_empty()).await;
    assert_eq!(server.client.get("d").await.unwrap(), old);
}

#[tokio::test]
async fn a_reader_keeps_its_revision_through_a_put_and_a_delete() {
    let server = start(|_| {}).await;
    server.put("d", wide(100_000)).await;
    let mut stream = server.client.step_stream(step("d", &[&[1][..]; 30], Axis::Child, "e")).await.unwrap();
    server.put("d", SMALL).await;
    server.client.delete("d").await.unwrap();
    let mut count = 0;
    while let Some(message) = stream.message().await.unwrap() {
        assert_eq!(message.revision, 1);
        count += message.results.iter().map(|result| result.nodes.len()).sum::<usize>();
    }
    assert_eq!(count, 3_000_000);
}

#[tokio::test(flavor = "multi_thread")]
async fn readers_racing_a_writer_always_get_one_whole_revision() {
    let server = start(|_| {}).await;
    server.put("d", "<a>1</a>").await;
    let read = async || {
        for _ in 0..100_000 {
            let answer = server.client.query(query("d", "number(/a)")).await.unwrap();
            assert_eq!(answer.value.unwrap().kind, Some(Kind::NumberValue(answer.revision as f64)));
            if answer.revision == 50 {
                break;
            }
        }
    };
    let write = async {
        for revision in 2..=50 {
            server.put("d", format!("<a>{revision}</a>")).await;
        }
    };
    tokio::join!(write, read(), read(), read());
}

#[tokio::test]
async fn a_damaged_file_costs_one_document_until_it_is_put_again() {
    let flip: fn(&Path) = |path| {
        let mut bytes = fs::read(path).unwrap();
        let middle = bytes.len() / 2;
        bytes[middle] ^= 1;
        fs::write(path, bytes).unwrap();
    };
    let empty: fn(&Path) = |path| fs::write(path, "").unwrap();
    let lose: fn(&Path) = |path| fs::remove_file(path).unwrap();
    for (suffix, damage) in [("xpa", flip), ("xpa", empty), ("xpa", lose), ("entry", flip), ("entry", empty)] {
        let data = TempDir::new().unwrap();
        let server = start_in(data.path()).await;
        server.put("bad", SMALL).await;
        let victims = files(&data.path().join("documents"));
        server.put("good", SMALL).await;
        server.stop().await;
        damage(victims.iter().find(|path| path.extension().unwrap() == suffix).unwrap());

        let server = start_in(data.path()).await;
        refused(server.client.query(query("bad", "/")).await, Code::DataLoss, "DOCUMENT_DAMAGED");
        assert_eq!(server.text("good").await, "onetwo");
        assert_eq!(server.put("bad", SMALL).await.revision, 2);
        assert_eq!(server.text("bad").await, "onetwo");
    }
}
