//! Uploads, and what a data folder keeps.

use std::fs;

use tempfile::TempDir;
use tokio::io::AsyncWriteExt;

use super::*;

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

/// The sample is what release 0.1 wrote, and never changes.
#[tokio::test]
async fn version_1_of_the_data_folder_is_read() {
    let (sample, data) = (Path::new("tests/samples/data-1"), TempDir::new().unwrap());
    fs::create_dir(data.path().join("documents")).unwrap();
    for file in files(&sample.join("documents")).into_iter().chain([sample.join("format")]) {
        fs::copy(&file, data.path().join(file.strip_prefix(sample).unwrap())).unwrap();
    }
    let (server, long) = (start_in(data.path()).await, "n".repeat(301));
    let listed = server.client.list("").await.unwrap().documents;
    assert!(
        listed.iter().map(|it| (&*it.name, it.revision, it.node_count)).eq([("feeds/é.xml", 2, 3), (&*long, 1, 3)])
    );
    assert_eq!([server.text("feeds/é.xml").await, server.text(&long).await], ["second", "long"]);
    assert_eq!(server.put("deleted", SMALL).await.revision, 2);
}

#[tokio::test]
async fn gc_removes_what_a_killed_server_left_in_its_folder() {
    let data = TempDir::new().unwrap();
    let (storage, server) = (Storage::Folder(data.path().into()), start_in(data.path()).await);
    server.put("d", SMALL).await;
    fs::write(data.path().join(format!("documents/{:064}.1.xpa", 0)), "left").unwrap();
    assert_eq!(storage.collect_garbage(Duration::ZERO).unwrap().files, 0);
    server.stop().await;
    let collected = storage.collect_garbage(Duration::ZERO).unwrap();
    assert_eq!((collected.files, collected.bytes), (1, 4));
    assert_eq!(start_in(data.path()).await.text("d").await, "onetwo");
}
