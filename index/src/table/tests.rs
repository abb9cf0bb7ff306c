use std::ops::ControlFlow::{Break, Continue};

use super::*;
use crate::LoadOptions;

fn load(xml: &str) -> Document {
    Document::read(xml.as_bytes(), &LoadOptions::default()).unwrap()
}

fn table(columns: &[&str]) -> Table {
    Table::new("/*/*".parse().unwrap(), columns.iter().map(|column| column.parse().unwrap()).collect(), None).unwrap()
}

/// The text of a table, or its error.
fn written(table: &Table, xml: &str, format: TableFormat) -> String {
    let mut out = Vec::new();
    let mut writer = TableWriter::new(&mut out, table, format);
    let read = table.read(&load(xml), "d", &ExtractOptions::default(), |batch| {
        writer.write(&batch).unwrap();
        Continue(())
    });
    writer.finish().unwrap();
    read.map_or_else(|error| error.to_string(), |()| String::from_utf8(out).unwrap())
}

fn cell(column: &str, text: &str) -> String {
    let csv = written(&table(&[column]), &format!("<t><r>{text}</r></t>"), TableFormat::Csv);
    csv.strip_prefix("c\n").map_or(csv.clone(), |line| line.trim_end_matches('\n').to_owned())
}

#[test]
fn values_are_read_as_their_type() {
    for (kind, text, expected) in [
        ("string", " 007 ", " 007 "),
        ("int", " +007\n", "7"),
        ("int", "9223372036854775807", "9223372036854775807"),
        ("int", "-9223372036854775808", "-9223372036854775808"),
        ("float", "1.50", "1.5"),
        ("float", "-2E3", "-2000.0"),
        ("float", "INF", "Infinity"),
        ("float", "NaN", "NaN"),
        ("bool", "1", "true"),
        ("bool", "False", "false"),
        ("date", "2024-02-29", "2024-02-29"),
        ("date", "0001-01-01Z", "0001-01-01"),
        ("timestamp", "2024-03-01T00:30:00+01:00", "2024-02-29T23:30:00Z"),
        ("timestamp", "1969-12-31 23:59:59.5", "1969-12-31T23:59:59.500Z"),
        ("timestamp", "1999-12-31T24:00:00-0230", "2000-01-01T02:30:00Z"),
        ("timestamp", "2024-01-01T10:00Z", "2024-01-01T10:00:00Z"),
        ("timestamp", "2024-01-01T10:00:00.123456000Z", "2024-01-01T10:00:00.123456Z"),
        ("timestamp", "2024-01-01", "2024-01-01T00:00:00Z"),
        ("xml", "a<b/>&amp;", "<r>a<b/>&amp;</r>"),
        ("int[]", "5", "[5]"),
    ] {
        assert_eq!(cell(&format!("c:{kind}=."), text), expected, "{kind} {text}");
    }
}

#[test]
fn a_value_that_would_change_is_refused() {
    let refused: [(&str, &[&str]); 5] = [
        ("int", &["1.0", "9223372036854775808", "1e3", "0x1", "1 2"]),
        ("float", &["1e999", "1,5", "Nan", "inf"]),
        ("bool", &["yes", "2"]),
        ("date", &["2023-02-29", "2024-1-1", "2024-01-01+01:00", "2024-01-01T00:00:00", "0000-01-01", "2024-01-0é"]),
        (
            "timestamp",
            &[
                "2024-01-01T10:00:00.1234567Z",
                "2024-01-01T24:00:01",
                "2024-01-01T10:00:60",
                "2024-01-01T10:00:00.",
                "2024-01-01T10",
                "9999-12-31T23:00:00-05:00",
            ],
        ),
    ];
    for (kind, texts) in refused {
        for text in texts {
            let expected = format!("row 1, column \"c\": \"{text}\" does not fit the type {kind}");
            assert!(cell(&format!("c:{kind}=."), text).starts_with(&expected), "{expected}");
        }
    }
    assert!(cell("c:int=.", "").contains("(.)[normalize-space()]"));
    assert!(cell("c=a", "<a>1</a><a>2</a>").contains(r#"2 nodes match ("1", "2"), and the column holds one"#));
}

#[test]
fn computed_values_take_the_column_type() {
    assert_eq!(cell("c:int=count(*)", "<a/><a/>"), "2");
    assert_eq!(cell("c=1 div 4", ""), "0.25");
    assert_eq!(cell("c:bool=. = 'x'", "x"), "true");
    assert_eq!(cell("c:date=substring(a, 1, 10)", ""), "");
    assert_eq!(cell("c=substring(a, 1, 10)", ""), "\"\"");
    assert!(cell("c:int=number(.)", "9007199254740993").contains("past 2^53"));
    assert!(cell("c:int=number(.)", "x").contains("substring-before(concat(number(.), 'NaN'), 'NaN')"));
    assert_eq!(
        ["x", "12"].map(|text| cell("c:int=substring-before(concat(number(.), 'NaN'), 'NaN')", text)),
        ["", "12"]
    );
    assert!(cell("c:int=. div 2", "3").contains("round(. div 2)"));
    assert!(cell("c:xml=name()", "").contains("needs nodes"));
}

#[test]
fn null_differs_from_the_empty_string() {
    let (table, xml) = (table(&["a=a", "b:string[]=b"]), "<t><r/><r><a/><b/><b>\"\t</b></r><r><a>x,\ty</a></r></t>");
    assert_eq!(written(&table, xml, TableFormat::Csv), "a,b\n,\n\"\",\"[\"\"\"\",\"\"\\\"\"\\t\"\"]\"\n\"x,\ty\",\n");
    assert!(written(&table, xml, TableFormat::Tsv).starts_with("a\tb\n\t\n\"\"\t"));
    let json = [r#"{"a":null,"b":null}"#, r#"{"a":"","b":["","\"\t"]}"#, r#"{"a":"x,\ty","b":null}"#];
    assert_eq!(written(&table, xml, TableFormat::JsonLines).lines().collect::<Vec<_>>(), json);
}

#[test]
fn formulas_are_guarded_and_numbers_are_not() {
    for text in ["=1+1", "@SUM(A1)", "+1 555 0100", "-2+3", "-", " =1", "\tx", "-inf"] {
        assert_eq!(cell("c=.", text), format!("'{text}"));
    }
    for text in ["-5", "+1.5", "-.5e-3", "a=b", "1-1", "a;b;-1"] {
        assert_eq!(cell("c=.", text), text);
    }
    assert_eq!(cell("c=.", "a;=1+1"), "\"a;=1+1\"");
    assert_eq!(cell("c=.", "=\"a\""), "\"'=\"\"a\"\"\"");
}

#[test]
fn a_column_survives_its_text_form() {
    for text in ["a=b", "a:int[]=b[@c='d']", "dc:title:string=dc:title"] {
        assert_eq!(text.parse::<Column>().unwrap().to_string(), text);
    }
    for (text, phrase) in [("a", "NAME=XPATH"), ("a[@b='c']", "NAME=XPATH"), ("=a", "no name"), ("a:i=b", "not a type")]
    {
        assert!(text.parse::<Column>().unwrap_err().to_string().contains(phrase), "{text}");
    }
}

#[test]
fn inferred_columns_cover_every_document_under_distinct_names() {
    let (rows, mut inference) = ("/*/*".parse::<XPath>().unwrap(), Inference::default());
    for xml in ["<t><r id='1'><id>2</id></r></t>", "<t><r document='x'><id/><id/><id_2/></r></t>"] {
        inference.add(load(xml).leaves(&rows, &Default::default()).unwrap());
    }
    let table = inference.table(rows, Some("document".into())).unwrap();
    let csv = written(&table, "<t><r id='007' document='x'><id>2</id></r></t>", TableFormat::Csv);
    assert_eq!(csv, "document,id,id_3,document_2,id_2\nd,007,\"[\"\"2\"\"]\",x,\n");
}

#[test]
fn a_checked_read_gives_all_rows_or_none() {
    let table = table(&["n:int=@n", "text=."]);
    let row = |n: usize| format!("<r n='{n}'>{}</r>", "x".repeat(10_000));
    for count in [100, 1000] {
        let rows: String = (0..count).map(row).collect();
        let mut numbers = Vec::new();
        let read = table.read_checked(&load(&format!("<t>{rows}</t>")), "d", &ExtractOptions::default(), |batch| {
            assert!(batch.nodes().len() < 60, "batches are bounded by their bytes");
            for row in 0..batch.nodes().len() {
                let Some(Cell::Int(number)) = batch.cells(row, 0).next() else { panic!("not an int") };
                numbers.push(number as usize);
            }
            Continue(())
        });
        read.unwrap();
        assert_eq!(numbers, Vec::from_iter(0..count));

        let bad = load(&format!("<t>{rows}<r n='x'/></t>"));
        let options = ExtractOptions { offset: 5, ..ExtractOptions::default() };
        let read = table.read_checked(&bad, "d", &options, |_| panic!("a bad document gave rows"));
        assert!(matches!(read, Err(Error::Table(error)) if error.row() == Some(count as u64 + 1)));

        let mut batches = 0;
        let stop = |_| {
            batches += 1;
            Break(())
        };
        table.read(&bad, "d", &options, stop).unwrap();
        assert_eq!(batches, 1);
    }
}

#[test]
fn a_row_is_held_to_the_memory_limit() {
    let document = load(&format!("{}{}{}", "<a>".repeat(100), "x".repeat(100_000), "</a>".repeat(100)));
    let mut options = ExtractOptions::default();
    options.query.max_memory = Some(2 << 20);
    let read = |column| table(&[column]).read(&document, "d", &options, |_| Continue(()));
    assert!(read("one:xml=.").is_ok());
    assert!(matches!(read("all:xml[]=.//*"), Err(Error::Limit(_))));
}

#[test]
fn the_error_is_that_of_the_first_bad_row_and_then_of_the_first_column() {
    let table = table(&["a:int=a", "b:int[]=b", "c:int=string(c)", "d=d"]);
    let [a, b, c, d] = ["<a>x</a>", "<b>1</b><b>x</b>", "<c>x</c>", "<d/><d/>"];
    for good in [0, 255, 256, 3000] {
        for (first, second, column) in [(d, a, "d"), (c, b, "c"), (b, a, "b"), (&format!("{d}{c}{b}"), a, "b")] {
            let xml = format!("<t>{}<r>{first}</r><r>{second}</r></t>", "<r><b>1</b><b>2</b></r>".repeat(good));
            let error = written(&table, &xml, TableFormat::Csv);
            assert!(error.starts_with(&format!("row {}, column \"{column}\"", good + 1)), "{error}");
        }
    }
}

#[test]
fn a_character_that_damage_has_split_between_two_values_is_replaced() {
    let (text, ends) = (&mut Vec::new(), [4, 7]);
    assert_eq!(found::join(&[b"a\xc3", b"\xa9"], text), ("a\u{fffd}\u{fffd}", ends.to_vec()));
}
