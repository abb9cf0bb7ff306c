//! What the reading calls answer.

use xpaccel_client::proto::bindings::DefaultNamespace;
use xpaccel_client::proto::{
    Bindings, Content, GetNodesRequest, Node, NodeKind, Range, Strategy, Value, WindowRequest,
};

use super::*;

#[tokio::test]
async fn a_batch_gets_a_result_for_each_context_on_every_axis() {
    let server = start(|_| {}).await;
    server.put("d", SMALL).await;
    // From node 6 alone, and from 7 and 3 together.
    let cases: [(Axis, &[u64], &[u64]); 13] = [
        (Axis::Child, &[7], &[4, 8]),
        (Axis::Descendant, &[7, 8], &[4, 8]),
        (Axis::DescendantOrSelf, &[6, 7, 8], &[3, 4, 7, 8]),
        (Axis::Parent, &[1], &[1, 6]),
        (Axis::Ancestor, &[0, 1], &[0, 1, 6]),
        (Axis::AncestorOrSelf, &[0, 1, 6], &[0, 1, 3, 6, 7]),
        (Axis::Following, &[9], &[5, 6, 7, 8, 9]),
        (Axis::Preceding, &[3, 4, 5], &[3, 4, 5]),
        (Axis::FollowingSibling, &[9], &[5, 6, 9]),
        (Axis::PrecedingSibling, &[3, 5], &[]),
        (Axis::Attribute, &[], &[]),
        (Axis::Self_, &[6], &[3, 7]),
        (Axis::Namespace, &[1 << 32 | 6], &[1 << 32 | 3, 1 << 32 | 7]),
    ];
    for (axis, first, second) in cases {
        for strategy in [Strategy::Unspecified, Strategy::Rtree, Strategy::Staircase] {
            for count_only in [false, true] {
                let request = step("d", &[&[6], &[], &[7, 3, 7]], axis, "");
                let request = StepRequest { strategy: strategy.into(), count_only, ..request };
                let results = server.client.step(request).await.unwrap().results;
                let found: Vec<_> = results.iter().map(|r| (r.context_index, &r.nodes[..], r.count)).collect();
                let expected = (0..).zip([first, &[], second]);
                let expected = expected.map(|(i, nodes)| (i, if count_only { &[] } else { nodes }, nodes.len() as u64));
                assert_eq!(found, expected.collect::<Vec<_>>(), "{axis:?} {strategy:?}");
            }
        }
    }
}

#[tokio::test]
async fn steps_chain_and_take_predicates() {
    let server = start(|_| {}).await;
    server.put("d", SMALL).await;
    let mut request = step("d", &[&[0]], Axis::Child, "a");
    request.steps.push(LocationStep::new(Axis::Child, "b").predicate("last()").predicate("c = 'two'"));
    assert_eq!(server.client.step(request).await.unwrap().results[0].nodes, [6]);
    let none = server.client.step(step("d", &[], Axis::Child, "")).await.unwrap();
    assert_eq!((none.revision, none.results.len()), (1, 0));
}

#[tokio::test]
async fn windows_and_descriptors() {
    let server = start(|_| {}).await;
    server.put("d", SMALL).await;
    let all = || WindowRequest { document: Some("d".into()), ..Default::default() };
    let range = |min, max| Some(Range { min, max });
    let cases: [(WindowRequest, &[u64]); 6] = [
        (all(), &[0, 1, 2, 3, 4, 5, 6, 7, 8, 9]),
        (WindowRequest { pre: range(Some(7), None), post: range(None, Some(6)), ..all() }, &[7, 8]),
        (WindowRequest { parent: range(Some(1), Some(1)), ..all() }, &[2, 3, 5, 6, 9]),
        (WindowRequest { kind: NodeKind::Text.into(), ..all() }, &[4, 8]),
        (WindowRequest { name: "b".into(), ..all() }, &[3, 6]),
        (WindowRequest { pre: range(Some(5), Some(4)), ..all() }, &[]),
    ];
    for (request, expected) in cases {
        assert_eq!(server.client.window(request).await.unwrap().nodes, expected);
    }
    let request = GetNodesRequest { document: Some("d".into()), nodes: vec![6, 0], content: Content::Xml.into() };
    let nodes = server.client.nodes(request).await.unwrap().nodes;
    let (kind, name, content) = (NodeKind::Element.into(), "b".into(), "<b><c>two</c></b>".into());
    let b = Node { id: 6, post: 6, parent: Some(1), kind, name, level: 2, size: 2, content, ..Default::default() };
    assert_eq!(nodes[0], b);
    assert_eq!((nodes[1].parent, nodes[1].kind()), (None, NodeKind::Document));
}

#[tokio::test]
async fn queries_give_every_type_and_heed_their_options() {
    let server = start(|_| {}).await;
    server.put("d", SMALL).await;
    assert_eq!(server.value(query("d", "count(//b)")).await, Kind::NumberValue(2.0));
    assert_eq!(server.value(query("d", "//c = 'x'")).await, Kind::BooleanValue(false));
    assert_eq!(server.value(query("d", "string(//none)")).await, Kind::StringValue(String::new()));
    assert_eq!(server.value(query("d", "//none")).await, ids([]));
    assert_eq!(server.value(QueryRequest { context_node: 6, ..query("d", "*") }).await, ids([7]));
    for (offset, limit, expected) in [(1, 2, &[3, 6][..]), (3, 0, &[7]), (u64::MAX, u64::MAX, &[])] {
        let page = QueryRequest { offset, limit, ..query("d", "//*") };
        assert_eq!(server.value(page.clone()).await, ids(expected.iter().copied()));
        let counted = server.client.query(QueryRequest { count_only: true, ..page }).await.unwrap();
        assert_eq!((counted.count, counted.value), (Some(expected.len() as u64), None));
    }
    let variables = [("n", ids([6, 3])), ("s", Kind::StringValue("one".into()))];
    let variables = variables.map(|(name, kind)| (name.to_owned(), Value { kind: Some(kind) })).into();
    let bindings = Some(Bindings { variables, ..Default::default() });
    assert_eq!(server.value(QueryRequest { bindings, ..query("d", "$n[. = $s]") }).await, ids([3]));
}

#[tokio::test]
async fn a_name_in_a_namespace_gets_a_hint_and_bindings_reach_it() {
    let server = start(|_| {}).await;
    server.put("d", "<a xmlns='urn:x'><b/></a>").await;
    assert!(server.client.query(query("d", "//b")).await.unwrap().warnings[0].contains("urn:x"));
    let namespaces = [("p".to_owned(), "urn:x".to_owned())].into();
    let default = |namespace| Bindings { default_namespace: Some(namespace), ..Default::default() };
    for (xpath, bindings) in [
        ("//p:b", Bindings { namespaces, ..Default::default() }),
        ("//b", default(DefaultNamespace::DefaultNamespaceFromRoot(true))),
        ("//b", default(DefaultNamespace::DefaultNamespaceUri("urn:x".into()))),
    ] {
        assert_eq!(server.value(QueryRequest { bindings: Some(bindings), ..query("d", xpath) }).await, ids([2]));
    }
}

#[tokio::test]
async fn long_lists_are_cut_and_joined() {
    let server = start(|_| {}).await;
    server.put("d", wide(250_000)).await;
    let children: Vec<u64> = (2..250_002).collect();
    let request = step("d", &[&[0], &[1], &[2], &[1]], Axis::Child, "*");
    let results = server.client.step(request.clone()).await.unwrap().results;
    assert!(results.iter().map(|result| result.count).eq([1, 250_000, 0, 250_000]));
    assert!(results[1].nodes == children && results[3].nodes == children);
    let first = server.client.step_stream(request).await.unwrap().message().await.unwrap().unwrap();
    assert!(first.results.iter().map(|result| result.count).sum::<u64>() < 250_000);
    assert!(server.value(query("d", "//e")).await == ids(children.clone()));
    let window = WindowRequest { document: Some("d".into()), name: "e".into(), ..Default::default() };
    assert!(server.client.window(window).await.unwrap().nodes == children);
}

#[tokio::test]
async fn long_text_is_cut_between_characters_and_joined() {
    let server = start(|_| {}).await;
    let text = "é€😀".repeat(300_000);
    let xml = format!("<a>{text}</a>");
    let client = Client::builder(&server.address).gzip(true).connect().await.unwrap();
    client.put("d", xml.as_bytes(), PutOptions::default()).await.unwrap();
    assert!(server.text("d").await == text);
    for (content, expected) in [(Content::StringValue, &text), (Content::Xml, &xml)] {
        let request = GetNodesRequest { document: Some("d".into()), nodes: vec![1, 1], content: content.into() };
        let nodes = client.nodes(request).await.unwrap().nodes;
        assert!(nodes.iter().map(|node| &node.content).eq([expected, expected]));
        let request = QueryRequest { content: content.into(), ..query("d", "/a") };
        let first = client.query_stream(request).await.unwrap().message().await.unwrap().unwrap();
        assert!(first.nodes[0].continued && first.nodes[0].content.len() <= 1 << 20);
    }
}
