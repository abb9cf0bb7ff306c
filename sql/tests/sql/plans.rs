//! The planners use the intended indexes.

use xpaccel_index::sql::{Dialect, Table};

use crate::{parse, places};

#[test]
fn each_technique_finds_its_index() {
    let person = |id| format!("<person id='p{id}'><name>n{id}</name><a><b/><b/><c>text</c></a><d/></person>");
    let xml = format!("<site><people>{}</people><rare><c/></rare></site>", (0..2000).map(person).collect::<String>());
    let cases = [
        ("/site/rare/c", "plans_by_path"),
        ("//rare", "plans_by_name"),
        ("//person//name", "plans_by_name"),
        ("/site/people/person/a[c]", "plans_by_path"),
        ("//rare/node()", "plans_by_level"),
        ("//rare/..", "plans_by_level"),
        ("//rare/preceding-sibling::node()", "plans_by_level"),
        ("/site/people/person[@id = 'p7']", "plans_by_value"),
        ("//person[name = 'n7']/d", "plans_by_value"),
    ];
    for place in places() {
        place.load("plans", &parse(&xml));
        // SQLite takes the window of a named child step to that name's index, which is as exact.
        let children = if place.dialect == Dialect::Sqlite { "plans_by_name" } else { "plans_by_level" };
        let steps = [("/site/people/person[name or d]/a", children), ("/site/people/person[d]/a/b[2]", children)];
        for (xpath, index) in cases.into_iter().chain(steps) {
            let table = Table::new("plans", place.dialect).unwrap();
            let sql = table.translate(&xpath.parse().unwrap(), &Default::default()).unwrap();
            let lines: Vec<String> = if place.dialect == Dialect::Sqlite {
                let connection = place.sqlite();
                let mut explain = connection.prepare(&format!("EXPLAIN QUERY PLAN {sql}")).unwrap();
                explain.query_map([], |row| row.get(3)).unwrap().map(Result::unwrap).collect()
            } else {
                place.postgres().query(&format!("EXPLAIN {sql}"), &[]).unwrap().iter().map(|row| row.get(0)).collect()
            };
            let plan = lines.join("\n");
            let scans = plan.contains("SCAN n") || plan.contains("Seq Scan on plans ") || plan.contains("BitmapAnd");
            assert!(plan.contains(index) && !scans, "{xpath} should use {index}:\n{sql}\n{plan}");
        }
    }
}
