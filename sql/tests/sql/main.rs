//! Tests on a real SQLite, and also on the PostgreSQL that `XPACCEL_POSTGRES` names: `sql/with-postgres` sets it.

mod answers;
#[allow(dead_code, reason = "shared with the engine's tests")]
#[path = "../../../index/src/tests/generate.rs"]
mod generate;
mod loads;
mod plans;
mod walk;

use tempfile::TempDir;
use xpaccel_index::sql::Dialect;
use xpaccel_index::{Axis, Document};
use xpaccel_sql::{Database, IfExists};

struct Place {
    dialect: Dialect,
    address: String,
    folder: TempDir,
}

fn places() -> Vec<Place> {
    let folder = || TempDir::new().unwrap();
    let file = folder();
    let address = format!("sqlite:{}", file.path().join("test.db").display());
    let mut places = vec![Place { dialect: Dialect::Sqlite, address, folder: file }];
    let server = std::env::var("XPACCEL_POSTGRES");
    places.extend(server.map(|address| Place { dialect: Dialect::Postgres, address, folder: folder() }));
    places
}

fn parse(xml: &str) -> Document {
    Document::read(xml.as_bytes(), &Default::default()).unwrap()
}

impl Place {
    fn load(&self, table: &str, document: &Document) -> Database {
        let mut database = Database::create(&self.address).unwrap();
        database.load(table, document, IfExists::Replace, |_| ()).unwrap();
        database
    }

    fn sqlite(&self) -> rusqlite::Connection {
        rusqlite::Connection::open(self.folder.path().join("test.db")).unwrap()
    }

    fn postgres(&self) -> postgres::Client {
        postgres::Client::connect(&self.address, postgres::NoTls).unwrap()
    }

    /// Runs statements on another connection, which lasts as long as the result.
    fn execute(&self, sql: &str) -> Box<dyn Send> {
        if self.dialect == Dialect::Sqlite {
            let connection = self.sqlite();
            connection.execute_batch(sql).unwrap();
            return Box::new(connection);
        }
        let mut client = self.postgres();
        client.batch_execute(sql).unwrap();
        Box::new(client)
    }
}
