//! A load that fails changes nothing, and the stored format stays readable.

use xpaccel_index::sql::Dialect;
use xpaccel_sql::{Content, Database, Error, IfExists, Progress};

use crate::{parse, places};

fn xml(database: &mut Database, table: &str) -> String {
    database.read(table).unwrap().nodes(&[0], Content::Xml).unwrap().remove(0).content
}

#[test]
fn tables_are_kept_unless_they_are_to_be_replaced() {
    for place in places() {
        let (mut database, new) = (place.load("kept", &parse("<old/>")), parse("<new/>"));
        assert!(matches!(database.load("kept", &new, IfExists::Fail, |_| ()), Err(Error::TableExists(_))));
        assert_eq!(xml(&mut database, "kept"), "<old/>");
        assert_eq!(xml(&mut place.load("kept", &new), "kept"), "<new/>");

        place.execute("CREATE TABLE IF NOT EXISTS mine_paths (x text)");
        let error = database.load("mine", &new, IfExists::Replace, |_| ()).unwrap_err();
        assert!(error.to_string().contains("holds other data"), "{error}");
        assert!(matches!(database.read("mine"), Err(Error::NoDocument(_))));

        let error = database.load("kept_paths", &new, IfExists::Replace, |_| ()).unwrap_err();
        assert!(error.to_string().contains("part of the document"), "{error}");
        place.execute("CREATE TABLE IF NOT EXISTS theirs (x text)");
        assert!(matches!(database.load("theirs", &new, IfExists::Fail, |_| ()), Err(Error::OtherData(_))));

        place.execute("CREATE VIEW kept_names AS SELECT name FROM kept");
        assert_eq!(xml(&mut place.load("kept", &parse("<newer/>")), "kept"), "<newer/>");
        place.execute("DROP VIEW kept_names");

        place.execute("UPDATE kept_xpaccel SET version = 2");
        assert!(matches!(database.read("kept"), Err(Error::Version(2))));
    }
}

#[test]
fn a_table_further_down_the_search_path_is_left_alone() {
    for place in places().iter().filter(|place| place.dialect == Dialect::Postgres) {
        let mut public = place.load("shadowed", &parse("<public/>"));
        place.execute("CREATE SCHEMA IF NOT EXISTS own");
        let mut own = Database::open(&format!("{}&options=-csearch_path%3Down,public", place.address)).unwrap();
        own.load("shadowed", &parse("<own/>"), IfExists::Replace, |_| ()).unwrap();
        assert_eq!([xml(&mut public, "shadowed"), xml(&mut own, "shadowed")], ["<public/>", "<own/>"]);
    }
}

#[test]
fn a_locked_database_stays_as_it_was() {
    for place in places() {
        let mut database = place.load("locked", &parse("<old/>"));
        let lock = place.execute("BEGIN; UPDATE locked SET size = size");
        let error = database.load("locked", &parse("<new/>"), IfExists::Replace, |_| ()).unwrap_err();
        assert!(error.to_string().contains("holds a lock"), "{error}");
        drop(lock);
        assert_eq!(xml(&mut database, "locked"), "<old/>");
    }
}

#[test]
fn a_lost_server_connection_changes_nothing() {
    for place in places().iter().filter(|place| place.dialect == Dialect::Postgres) {
        place.load("lost", &parse("<old/>"));
        let mut database = Database::open(&format!("{}&application_name=lost", place.address)).unwrap();
        let cut = |_: Progress| {
            place.execute(
                "SELECT pg_terminate_backend(pid, 5000) FROM pg_stat_activity WHERE application_name = 'lost'",
            );
        };
        assert!(matches!(database.load("lost", &parse("<new/>"), IfExists::Replace, cut), Err(Error::Database(_))));
        assert_eq!(xml(&mut Database::open(&place.address).unwrap(), "lost"), "<old/>");
    }
}

/// An event trigger raises what the server raises when its disk fills, late in the load.
#[test]
fn a_full_server_changes_nothing() {
    for place in places().iter().filter(|place| place.dialect == Dialect::Postgres) {
        let mut database = place.load("full", &parse("<old/>"));
        place.execute(
            "CREATE OR REPLACE FUNCTION no_room() RETURNS event_trigger LANGUAGE plpgsql AS $$ BEGIN \
             IF current_query() LIKE '%\"full_by_value\"%' THEN RAISE disk_full; END IF; END $$; \
             CREATE EVENT TRIGGER no_room ON ddl_command_end WHEN TAG IN ('CREATE INDEX') EXECUTE FUNCTION no_room()",
        );
        let outcome = database.load("full", &parse("<new/>"), IfExists::Replace, |_| ());
        place.execute("DROP EVENT TRIGGER no_room");
        assert!(outcome.unwrap_err().to_string().contains("make room"));
        assert_eq!(xml(&mut database, "full"), "<old/>");
    }
}

/// The sample is a dump of what release 0.1 wrote, and never changes.
#[test]
fn version_1_of_the_schema_is_read_and_written() {
    let [old, new] = [(); 2].map(|()| places().remove(0));
    old.execute(include_str!("../samples/schema-1.sql"));
    let source = include_str!("../samples/schema-1.xml").trim_end();
    let mut database = Database::open(&old.address).unwrap();
    assert_eq!(xml(&mut database, "accel"), source);
    let xpath = "/shop/book[@p:id = 'b1'][price > 9]/title/text()".parse().unwrap();
    assert_eq!(database.read("accel").unwrap().ids(&xpath, &Default::default(), None).unwrap(), [6]);

    new.load("accel", &parse(source));
    for table in ["accel", "accel_paths", "accel_xmlns", "accel_xpaccel"] {
        let [old, new] = [&old, &new].map(|place| {
            let connection = place.sqlite();
            let mut select = connection.prepare(&format!("SELECT * FROM {table}")).unwrap();
            select.query_map([], |row| Ok(format!("{row:?}"))).unwrap().map(Result::unwrap).collect::<Vec<_>>()
        });
        assert_eq!(old, new);
    }
}
