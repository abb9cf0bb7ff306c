//! What every store must do. It runs on a folder, and on the bucket that `XPACCEL_BUCKET` names:
//! `tests/python/bucket.py COMMAND` sets that.

use tempfile::TempDir;
use xpaccel_client::proto::ListDocumentsRequest;
use xpaccel_client::proto::accelerator_service_client::AcceleratorServiceClient;
use xpaccel_service::Bucket;

use super::*;

struct Place {
    storage: Storage,
    folder: TempDir,
}

fn places() -> Vec<Place> {
    let folder = TempDir::new().unwrap();
    let mut places = vec![Place { storage: Storage::Folder(folder.path().join("data")), folder }];
    places.extend(std::env::var("XPACCEL_BUCKET").map(|url| {
        let folder = TempDir::new().unwrap();
        let mut bucket = Bucket::new(format!("{url}/{}", folder.path().file_name().unwrap().display()));
        bucket.cache = Some(folder.path().join("data"));
        Place { storage: Storage::Bucket(bucket), folder }
    }));
    places
}

impl Place {
    async fn start(&self) -> Running {
        start(|config| (config.data, config.limits.max_open_documents) = (self.storage.clone(), 2)).await
    }
}

async fn names(server: &Running, prefix: &str, page_size: i32) -> Vec<String> {
    let endpoint = tonic::transport::Endpoint::from_shared(format!("http://{}", server.address)).unwrap();
    let mut stub = AcceleratorServiceClient::new(endpoint.connect().await.unwrap());
    let (mut request, mut names) =
        (ListDocumentsRequest { prefix: prefix.into(), page_size, ..Default::default() }, Vec::new());
    for _ in 0..100 {
        let page = stub.list_documents(request.clone()).await.unwrap().into_inner();
        names.extend(page.documents.into_iter().map(|document| document.name));
        request.page_token = page.next_page_token;
        if request.page_token.is_empty() {
            break;
        }
    }
    names
}

#[tokio::test]
async fn revisions_grow_across_deletes_restarts_and_gc() {
    for place in places() {
        let server = place.start().await;
        let first = server.put("d", SMALL).await;
        assert_eq!((first.revision, first.node_count, first.height), (1, 10, 4));
        assert_eq!(server.text("d").await, "onetwo");
        let second = server.put("d", "<a>new</a>").await;
        assert_eq!(server.text("d").await, "new");
        refused(server.client.delete(&first).await, Code::FailedPrecondition, "STALE_REVISION");
        place.storage.collect_garbage(Duration::ZERO).unwrap();
        server.stop().await;

        let server = place.start().await;
        assert_eq!((server.client.get("d").await.unwrap(), server.text("d").await), (second.clone(), "new".into()));
        server.client.delete(&second).await.unwrap();
        refused(server.client.query(query("d", "/")).await, Code::NotFound, "DOCUMENT_NOT_FOUND");
        server.stop().await;
        place.storage.collect_garbage(Duration::ZERO).unwrap();

        let server = place.start().await;
        refused(server.client.delete("d").await, Code::NotFound, "DOCUMENT_NOT_FOUND");
        assert_eq!(server.put("d", SMALL).await.revision, 3);
    }
}

#[tokio::test]
async fn names_are_data_and_are_listed_in_order() {
    let long = |length: usize, end: &str| "n".repeat(length) + end;
    let odd = ["../x", "a/b", "a/c", "A", "a", "a0", "/", ".", "文書", "nul\0\n", "é", "e\u{301}", "%41"];
    let mut all = Vec::from(odd.map(String::from));
    all.extend([long(75, ""), long(76, ""), long(300, ""), long(299, "é"), long(299, "o"), long(1024, "")]);
    all.extend((0..6).map(|number| long(400, &number.to_string())));
    all.sort();
    for place in places() {
        let server = place.start().await;
        for (index, name) in all.iter().enumerate() {
            server.put(name, format!("<a>{index}</a>")).await;
        }
        for gone in ["a/a", "a/bb", &long(400, "33")] {
            server.client.delete(&server.put(gone, SMALL).await).await.unwrap();
        }
        server.stop().await;
        let server = place.start().await;
        for (prefix, page_size) in
            [("", 0), ("", 1), ("", 4), ("a/", 1), (&long(75, ""), 3), (&long(400, ""), 2), ("b", 0)]
        {
            let expected: Vec<_> = all.iter().filter(|name| name.starts_with(prefix)).cloned().collect();
            assert_eq!(names(&server, prefix, page_size).await, expected);
        }
        for (index, name) in all.iter().enumerate() {
            assert_eq!(server.text(name).await, index.to_string());
        }
        assert_eq!(files(place.folder.path()), [place.folder.path().join("data")]);
    }
}

#[tokio::test]
async fn a_bad_upload_leaves_the_old_revision() {
    for place in places() {
        let server = place.start().await;
        let old = server.put("d", SMALL).await;
        refused(server.try_put("d", "<cut>").await, Code::InvalidArgument, "INVALID_XML");
        assert_eq!((server.client.get("d").await.unwrap(), server.text("d").await), (old, "onetwo".into()));
    }
}

#[tokio::test]
async fn a_reader_keeps_its_revision_through_a_put_a_delete_and_gc() {
    for place in places() {
        let server = place.start().await;
        server.put("d", wide(100_000)).await;
        let mut stream = server.client.step_stream(step("d", &[&[1][..]; 30], Axis::Child, "e")).await.unwrap();
        server.put("d", SMALL).await;
        server.client.delete("d").await.unwrap();
        place.storage.collect_garbage(Duration::ZERO).unwrap();
        let mut count = 0;
        while let Some(message) = stream.message().await.unwrap() {
            assert_eq!(message.revision, 1);
            count += message.results.iter().map(|result| result.nodes.len()).sum::<usize>();
        }
        assert_eq!(count, 3_000_000);
    }
}

#[tokio::test(flavor = "multi_thread")]
async fn readers_racing_a_writer_always_get_one_whole_revision() {
    for place in places() {
        let server = place.start().await;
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
}
