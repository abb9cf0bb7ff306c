//! Indexes a small document, serves it on loopback, and finds the titles on every shelf with one `Step` call.

use std::error::Error;

use xpaccel_client::proto::{Axis, Content, GetNodesRequest, LocationStep, NodeSequence, QueryRequest, StepRequest};
use xpaccel_client::{Client, PutOptions};
use xpaccel_service::{Config, Server};

#[tokio::main]
async fn main() -> Result<(), Box<dyn Error>> {
    let mut config = Config::default();
    config.listen.set_port(0);
    let server = Server::bind(config).await?;
    let address = server.address().to_string();
    let (stop, stopped) = tokio::sync::oneshot::channel::<()>();
    let serving = tokio::spawn(server.run(async { stopped.await.unwrap_or_default() }));

    let client = Client::connect(&address).await?;
    let stored = client.put("library", &include_bytes!("library.xml")[..], PutOptions::default()).await?;
    println!("serving {} nodes on {address}", stored.document.unwrap_or_default().node_count);

    let document = Some("library".into());
    let (xpath, content) = ("//shelf/@topic".into(), Content::StringValue.into());
    let topics =
        client.query(QueryRequest { document: document.clone(), xpath, content, ..Default::default() }).await?;

    // One call, with a context for each shelf and a result for each context.
    let request = StepRequest {
        document: document.clone(),
        contexts: topics.nodes.iter().map(|topic| NodeSequence::from_iter(topic.parent)).collect(),
        steps: vec![LocationStep::new(Axis::Descendant, "book"), LocationStep::new(Axis::Child, "title")],
        ..Default::default()
    };
    for (topic, result) in topics.nodes.iter().zip(client.step(request).await?.results) {
        println!("{}: {} titles", topic.content, result.count);
        let titles = client.nodes(GetNodesRequest { document: document.clone(), nodes: result.nodes, content }).await?;
        for title in titles.nodes {
            println!("  node {:>2}  {}", title.id, title.content);
        }
    }

    drop(stop);
    Ok(serving.await??)
}
