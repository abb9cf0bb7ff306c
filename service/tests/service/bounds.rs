//! Limits, deadlines, overload and stopping.

use tokio::io::AsyncWriteExt;

use super::*;

/// About 60 MB from `wide(100_000)`: far more than flow control lets through unread.
fn flood() -> StepRequest {
    step("d", &[&[1][..]; 200], Axis::Child, "e")
}

#[tokio::test]
async fn deadlines_and_cancellation_free_the_calls_place() {
    let server = start(|config| config.limits.max_calls = 1).await;
    server.put("d", wide(100_000)).await;
    let has_room = async || server.client.get("d").await.is_ok();
    let hasty = server.client.with_timeout(Duration::from_millis(100));
    refused(hasty.query(query("d", ENDLESS)).await, Code::DeadlineExceeded, "DEADLINE");
    eventually(has_room).await;

    let abandoned = tokio::time::timeout(Duration::from_millis(100), server.client.query(query("d", ENDLESS)));
    assert!(abandoned.await.is_err());
    eventually(has_room).await;

    let unread = server.client.step_stream(flood()).await.unwrap();
    refused(server.client.get("d").await, Code::ResourceExhausted, "OVERLOADED");
    drop(unread);
    eventually(has_room).await;
}

#[tokio::test]
async fn each_limit_of_a_query_is_named() {
    let server = start(|config| config.limits.max_query_time = Duration::from_millis(100)).await;
    server.put("d", wide(100_000)).await;
    let slow = server.client.query(query("d", ENDLESS)).await;
    assert!(refused(slow, Code::DeadlineExceeded, "TIME_LIMIT").contains("--max-query-time"));

    let server =
        start(|config| (config.limits.max_request_bytes, config.limits.max_query_memory) = (1 << 20, 1000)).await;
    server.put("d", wide(100_000)).await;
    let greedy = server.client.query(query("d", "//e[position() mod 2 = 0]")).await;
    refused(greedy, Code::ResourceExhausted, "QUERY_LIMIT");
    for gzip in [false, true] {
        let client = Client::builder(&server.address).gzip(gzip).connect().await.unwrap();
        let large = client.query(query("d", &" ".repeat(2 << 20))).await;
        assert!(refused(large, Code::ResourceExhausted, "REQUEST_TOO_LARGE").contains("--max-request-bytes"));
    }
}

#[tokio::test]
async fn slow_readers_hold_back_no_other_call_on_their_connection() {
    let server = start(|_| {}).await;
    server.put("d", wide(100_000)).await;
    let mut unread = Vec::new();
    for _ in 0..4 {
        unread.push(server.client.step_stream(flood()).await.unwrap());
    }
    let results = server.client.step(step("d", &[&[1][..]; 20], Axis::Child, "e")).await.unwrap().results;
    assert!(results.iter().map(|result| result.count).eq([100_000; 20]));
}

#[tokio::test]
async fn a_stopping_server_finishes_its_calls_and_takes_no_more() {
    let data = tempfile::TempDir::new().unwrap();
    let server =
        start(|config| (config.data, config.limits.max_uploads) = (Storage::Folder(data.path().into()), 1)).await;
    let (mut writer, reader) = tokio::io::duplex(1024);
    let client = server.client.clone();
    let upload = tokio::spawn(async move { client.put("d", reader, PutOptions::default()).await });
    eventually(async || !files(&data.path().join("staging")).is_empty()).await;
    refused(server.try_put("other", SMALL).await, Code::ResourceExhausted, "OVERLOADED");

    drop(server.stop);
    eventually(async || server.client.list("").await.is_err_and(|error| error.code() == Code::Unavailable)).await;
    writer.write_all(SMALL.as_bytes()).await.unwrap();
    drop(writer);
    assert_eq!(upload.await.unwrap().unwrap().document.unwrap().node_count, 10);
    server.serving.await.unwrap().unwrap();
}

#[tokio::test]
async fn the_drain_timeout_stops_what_is_left() {
    let server = start(|config| config.limits.drain_timeout = Duration::from_millis(50)).await;
    server.put("d", wide(100_000)).await;
    let mut stream = server.client.step_stream(flood()).await.unwrap();
    drop(server.stop);
    server.serving.await.unwrap().unwrap();
    let read = async {
        while stream.message().await?.is_some() {}
        Ok(())
    };
    refused(read.await, Code::Unavailable, "SHUTTING_DOWN");
}
