//! `Table`, and prefixes. The Python package's tests read the Arrow stream.

use xpaccel_client::proto::{Column, TableFormat, TableRequest};

use super::*;

fn csv(prefix: &str, column_type: &str) -> TableRequest {
    TableRequest {
        prefix: Some(prefix.into()),
        rows: "//e".into(),
        columns: vec![Column { name: "v".into(), xpath: ".".into(), r#type: column_type.into() }],
        format: TableFormat::Csv.into(),
        ..Default::default()
    }
}

#[tokio::test]
async fn a_table_is_cut_to_fit_and_tells_its_revision() {
    let server = start(|_| {}).await;
    let text = "é".repeat(3 << 20);
    let document = server.put("d", format!("<r><e>1</e><e>{text}</e><e>=3</e><e>4</e></r>")).await;
    let documents = vec![(&document).into()];
    let request = TableRequest { prefix: None, documents, offset: 1, limit: Some(2), ..csv("", "") };
    let table = server.client.table(request.clone()).await.unwrap();
    assert!(table.data == format!("v\n{text}\n'=3\n").as_bytes());
    assert_eq!((table.revision, table.row_count, table.guarded_cells), (document.revision, 2, 1));

    let both = TableRequest { prefix: Some(String::new()), ..request };
    refused(server.client.table(both).await, Code::InvalidArgument, "INVALID_FIELD");
    refused(server.client.table(csv("", "text")).await, Code::InvalidArgument, "INVALID_COLUMN");
    assert_eq!(server.client.table(csv("none", "")).await.unwrap().data, b"v\n");
    server.stop().await;
}

#[tokio::test]
async fn a_prefix_skips_what_cannot_match_and_can_go_past_a_bad_document() {
    let server = start(|_| {}).await;
    for (name, xml) in
        [("p/c", "<e>3</e>"), ("p/b", "<r><e>2</e><e>x</e></r>"), ("p/a", "<r xmlns:n='u'/>"), ("q", "<e/>")]
    {
        server.put(name, xml).await;
    }
    let message = refused(server.client.table(csv("p/", "int")).await, Code::InvalidArgument, "INVALID_CELL");
    assert!(message.contains("p/b: row 2"), "{message}");
    let request = TableRequest { keep_going: true, document_column: "from".into(), ..csv("p/", "int") };
    let table = server.client.table(request).await.unwrap();
    assert_eq!((&table.data[..], &table.failures[0].document[..]), (&b"from,v\np/c,3\n"[..], "p/b"));

    let each = async |xpath: &str, keep_going| {
        let (prefix, xpath) = (Some("p/".into()), xpath.into());
        let request = QueryRequest { prefix, xpath, keep_going, count_only: true, ..Default::default() };
        let answers = server.client.query_each(request).await?.into_iter();
        Ok(answers.map(|answer| (answer.document, answer.count, answer.failure.is_some())).collect::<Vec<_>>())
    };
    assert_eq!(each("//e", false).await.unwrap(), [("p/b".into(), Some(2), false), ("p/c".into(), Some(1), false)]);
    assert_eq!(each("//z", false).await.unwrap(), []);
    // Only one document binds the prefix.
    refused(each("/r[not(n:e)]", false).await, Code::InvalidArgument, "INVALID_XPATH");
    let failures: Vec<bool> = each("/r[not(n:e)]", true).await.unwrap().iter().map(|answer| answer.2).collect();
    assert_eq!(failures, [false, true, true]);
    server.stop().await;
}
