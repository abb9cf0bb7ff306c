//! The real server on a loopback port, called through the real client.

mod answers;
mod bounds;
mod catalog;
mod documents;
mod refusals;
mod tables;

use std::path::Path;
use std::time::Duration;

use tokio::sync::oneshot;
use tokio::task::JoinHandle;
use xpaccel_client::proto::value::Kind;
use xpaccel_client::proto::{Axis, Document, LocationStep, NodeSequence, QueryRequest, StepRequest};
use xpaccel_client::{Client, Code, Error, PutOptions};
use xpaccel_service::{Config, Server, Storage};

/// Its ranks: 0 document, 1 a, 2 @x, 3 b, 4 "one", 5 comment, 6 b, 7 c, 8 "two", 9 instruction.
const SMALL: &str = r#"<a x="1"><b>one</b><!--note--><b><c>two</c></b><?go now?></a>"#;

/// Takes cubic time, so over `wide(100_000)` it ends only when it is stopped.
const ENDLESS: &str =
    "count(//e[count(following::e[count(preceding::e[position() mod 7 = last() mod 5]) > position()]) > 1])";

struct Running {
    client: Client,
    address: String,
    stop: oneshot::Sender<()>,
    serving: JoinHandle<Result<(), xpaccel_service::Error>>,
}

async fn start(adjust: impl FnOnce(&mut Config)) -> Running {
    let mut config = Config::default();
    config.listen.set_port(0);
    adjust(&mut config);
    let server = Server::bind(config).await.unwrap();
    let address = server.address().to_string();
    let (stop, stopped) = oneshot::channel();
    let serving = tokio::spawn(server.run(async { stopped.await.unwrap_or_default() }));
    Running { client: Client::connect(&address).await.unwrap(), address, stop, serving }
}

async fn start_in(data: &Path) -> Running {
    start(|config| config.data = Storage::Folder(data.to_owned())).await
}

impl Running {
    async fn try_put(&self, name: &str, bytes: impl AsRef<[u8]>) -> Result<Document, Error> {
        Ok(self.client.put(name, bytes.as_ref(), PutOptions::default()).await?.document.unwrap())
    }

    async fn put(&self, name: &str, bytes: impl AsRef<[u8]>) -> Document {
        self.try_put(name, bytes).await.unwrap()
    }

    async fn value(&self, request: QueryRequest) -> Kind {
        self.client.query(request).await.unwrap().value.unwrap().kind.unwrap()
    }

    async fn text(&self, name: &str) -> String {
        match self.value(query(name, "string(/)")).await {
            Kind::StringValue(text) => text,
            other => panic!("{other:?} is not a string"),
        }
    }

    async fn stop(self) {
        drop((self.stop, self.client));
        self.serving.await.unwrap().unwrap();
    }
}

/// A root, rank 1, with `count` empty children.
fn wide(count: usize) -> String {
    format!("<r>{}</r>", "<e/>".repeat(count))
}

fn query(name: &str, xpath: &str) -> QueryRequest {
    QueryRequest { document: Some(name.into()), xpath: xpath.into(), ..Default::default() }
}

fn step(name: &str, contexts: &[&[u64]], axis: Axis, node_test: &str) -> StepRequest {
    StepRequest {
        document: Some(name.into()),
        contexts: contexts.iter().map(|nodes| NodeSequence { nodes: nodes.to_vec() }).collect(),
        steps: vec![LocationStep::new(axis, node_test)],
        ..Default::default()
    }
}

fn ids(nodes: impl IntoIterator<Item = u64>) -> Kind {
    Kind::Nodes(nodes.into_iter().collect())
}

/// Checks the status of a failed call, and returns its message.
#[track_caller]
fn refused<T>(outcome: Result<T, Error>, code: Code, reason: &str) -> String {
    let error = outcome.err().expect("the call should fail");
    assert_eq!((error.code(), error.reason()), (code, Some(reason)), "{error}");
    error.to_string()
}

/// Waits for what the server does on its own time.
async fn eventually(mut condition: impl AsyncFnMut() -> bool) {
    for _ in 0..2000 {
        if condition().await {
            return;
        }
        tokio::time::sleep(Duration::from_millis(10)).await;
    }
    panic!("the condition never held");
}

fn files(folder: &Path) -> Vec<std::path::PathBuf> {
    folder.read_dir().unwrap().map(|entry| entry.unwrap().path()).collect()
}
