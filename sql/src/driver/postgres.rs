//! PostgreSQL, over TLS if the server offers it.

use std::error::Error as _;
use std::sync::{Arc, mpsc};
use std::thread;
use std::time::Duration;

use postgres::binary_copy::BinaryCopyInWriter;
use postgres::config::SslMode;
use postgres::error::SqlState;
use postgres::fallible_iterator::FallibleIterator;
use postgres::types::{ToSql, Type as Wire};
use postgres::{Client, Config};
use tokio_postgres_rustls::MakeRustlsConnect;
use xpaccel_index::sql::Dialect;
use xpaccel_index::sql::rows::{Cell, Sink};

use super::{Driver, FULL, LOCK_WAIT, LOCKED, Source};
use crate::Error;
use crate::schema::{Relation, Type};

const CONNECT_WAIT: Duration = Duration::from_secs(10);

pub struct Postgres(Client);

fn fault(error: postgres::Error) -> Error {
    let advice = match error.code() {
        Some(&SqlState::LOCK_NOT_AVAILABLE) => LOCKED,
        Some(&SqlState::DISK_FULL) => FULL,
        Some(&SqlState::NUMERIC_VALUE_OUT_OF_RANGE) => {
            "; it refuses arithmetic whose result leaves the range of a double, so query the document itself"
        }
        _ => "",
    };
    Error::Database(match (error.as_db_error(), error.source()) {
        (Some(refusal), _) => {
            let detail = refusal.detail().map(|detail| format!(" ({detail})")).unwrap_or_default();
            format!("PostgreSQL: {}{detail}{advice}", refusal.message())
        }
        (None, Some(cause)) => format!("PostgreSQL: {error}: {cause}"),
        (None, None) => format!("PostgreSQL: {error}"),
    })
}

/// Quotes nothing of a bad address, since any part of it may belong to the password.
fn parse(address: &str) -> Result<Config, Error> {
    // A certificate and its name are always checked, which is what these modes ask for.
    let address =
        address.replace("sslmode=verify-full", "sslmode=require").replace("sslmode=verify-ca", "sslmode=require");
    if address.contains("sslrootcert=") {
        return Err(Error::Database("take sslrootcert out of the address, and name that file in SSL_CERT_FILE".into()));
    }
    let is_ambiguous =
        address.matches('@').count() > 1 || address.split_once('@').is_some_and(|(user, _)| user.contains('?'));
    address.parse().ok().filter(|_| !is_ambiguous).ok_or_else(|| {
        let form = "postgres://USER:PASSWORD@HOST:PORT/NAME?sslmode=disable|prefer|require";
        Error::Database(format!("the address is not of the form {form}; write @ and ? in a password as %40 and %3F"))
    })
}

#[allow(deprecated, reason = "ring has no post-quantum key exchange, but the gRPC service uses it too")]
fn tls(config: &Config) -> Result<MakeRustlsConnect, Error> {
    let mut roots = rustls::RootCertStore::empty();
    if config.get_ssl_mode() != SslMode::Disable {
        roots.add_parsable_certificates(rustls_native_certs::load_native_certs().certs);
    }
    let builder = rustls::ClientConfig::builder_with_provider(Arc::new(rustls::crypto::ring::default_provider()));
    let builder = builder.with_safe_default_protocol_versions().map_err(|error| Error::Database(error.to_string()))?;
    Ok(MakeRustlsConnect::new(builder.with_root_certificates(roots).with_no_client_auth()))
}

pub fn connect(address: &str) -> Result<Postgres, Error> {
    let mut config = parse(address)?;
    if let (None, Ok(password)) = (config.get_password(), std::env::var("PGPASSWORD")) {
        config.password(password);
    }
    // The client's own time limit ends once the socket is open, and a server may be silent after that.
    let (wait, tls) = (config.get_connect_timeout().copied().unwrap_or(CONNECT_WAIT), tls(&config)?);
    let (sender, connected) = mpsc::channel();
    thread::spawn(move || sender.send(config.connect(tls)).is_ok());
    let connected = connected.recv_timeout(wait).map_err(|_| {
        let advice = "check the host and the port, or add ?connect_timeout=SECONDS to the address";
        Error::Database(format!("PostgreSQL: no answer within {} s; {advice}", wait.as_secs()))
    })?;
    let mut client = connected.map_err(|error| {
        let message = fault(error).to_string();
        let advice = match message.contains("certificate") {
            true => "name the server's authority in SSL_CERT_FILE, or add ?sslmode=disable to the address",
            false => "check that the server runs, and the address, user and password",
        };
        Error::Database(format!("{message}; {advice}"))
    })?;
    let encoding: String = client.query_one("SHOW server_encoding", &[]).map_err(fault)?.get(0);
    if encoding != "UTF8" {
        return Err(Error::Database(format!(
            "the database's encoding is {encoding}: use one made with ENCODING 'UTF8'"
        )));
    }
    Ok(Postgres(client))
}

impl Driver for Postgres {
    fn dialect(&self) -> Dialect {
        Dialect::Postgres
    }

    /// On a large table the server would compile a query of many steps, for longer than it runs.
    fn begin(&mut self, writes: bool) -> Result<(), Error> {
        // A load must not replace a table of the same name further down the search path.
        let mode = match writes {
            true => "; SELECT set_config('search_path', quote_ident(current_schema()), true)",
            false => "ISOLATION LEVEL REPEATABLE READ READ ONLY",
        };
        self.execute(&format!("BEGIN {mode}; SET LOCAL lock_timeout = {}; SET LOCAL jit = off", LOCK_WAIT.as_millis()))
    }

    fn execute(&mut self, sql: &str) -> Result<(), Error> {
        self.0.batch_execute(sql).map_err(fault)
    }

    fn query(&mut self, sql: &str, sink: Sink<'_, Error>) -> Result<(), Error> {
        let mut rows = self.0.query_raw(sql, std::iter::empty::<i64>()).map_err(fault)?;
        while let Some(row) = rows.next().map_err(fault)? {
            let cell = |index: usize| match *row.columns()[index].type_() {
                Wire::INT8 => row.try_get(index).map(Cell::Integer),
                _ => row.try_get(index).map(Cell::Text),
            };
            sink(&(0..row.len()).map(cell).collect::<Result<Vec<_>, _>>().map_err(fault)?)?;
        }
        Ok(())
    }

    fn has_table(&mut self, name: &str) -> Result<bool, Error> {
        let sql = "SELECT count(*) > 0 FROM pg_class WHERE oid = to_regclass(quote_ident($1)) AND relkind <> 'i'";
        Ok(self.0.query_one(sql, &[&name]).map_err(fault)?.get(0))
    }

    /// `FREEZE` lets the first queries use index-only scans, without a vacuum.
    fn copy(&mut self, quoted: &str, relation: &Relation, source: Source<'_>) -> Result<(), Error> {
        let types = relation.columns.iter().map(|(_, ty)| match ty {
            Type::Integer => Wire::INT8,
            Type::Real => Wire::FLOAT8,
            Type::Text => Wire::TEXT,
        });
        let sql = format!("COPY {quoted} ({}) FROM STDIN (FORMAT binary, FREEZE)", relation.column_list());
        let stream = self.0.copy_in(&sql).map_err(fault)?;
        let mut writer = BinaryCopyInWriter::new(stream, &types.collect::<Vec<_>>());
        source(&mut |row| writer.write_raw(row.iter().map(parameter)).map_err(fault))?;
        writer.finish().map(drop).map_err(fault)
    }
}

fn parameter<'a>(cell: &'a Cell<'_>) -> &'a (dyn ToSql + Sync) {
    match cell {
        Cell::Integer(value) => value,
        Cell::Real(value) => value,
        Cell::Text(value) => value,
    }
}
