//! Loads an XML document into SQLite or PostgreSQL, and answers XPath there.
//!
//! [`Database::load`] writes a document's rows and indexes in one transaction. [`Database::read`] gives a [`Reader`],
//! which runs expressions and describes their nodes. For the SQL text alone, see [`xpaccel_index::sql`].
//!
//! ```
//! use xpaccel_index::Document;
//! use xpaccel_sql::{Database, IfExists};
//!
//! let document = Document::read("<shop><book/><book/></shop>".as_bytes(), &Default::default())?;
//! let mut database = Database::create("sqlite::memory:")?;
//! database.load("shop", &document, IfExists::Fail, |_| ())?;
//! assert_eq!(database.read("shop")?.ids(&"//book".parse()?, &Default::default(), None)?, [2, 3]);
//! # Ok::<(), xpaccel_sql::Error>(())
//! ```

mod driver;
mod error;
mod load;
mod read;
mod schema;

pub use error::Error;
pub use load::{IfExists, Progress};
pub use read::{Content, Node, Reader};

/// A connection to a database.
pub struct Database(Box<dyn driver::Driver>);

impl Database {
    /// Connects to `sqlite:FILE` or `postgres://USER:PASSWORD@HOST:PORT/NAME`. The file must exist.
    pub fn open(address: &str) -> Result<Database, Error> {
        driver::connect(address, false).map(Database)
    }

    /// Like [`Database::open`], but makes a missing SQLite file.
    pub fn create(address: &str) -> Result<Database, Error> {
        driver::connect(address, true).map(Database)
    }
}
