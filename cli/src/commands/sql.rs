use std::borrow::Cow;
use std::io::{self, Write};
use std::path::PathBuf;
use std::time::{Duration, Instant};

use anyhow::{Context, Result, anyhow};
use clap::{Args, Subcommand, ValueEnum};
use xpaccel_index::sql::{Dialect, Table};
use xpaccel_index::{DefaultNamespace, NodeKind};
use xpaccel_sql::{Content, Database, Error, IfExists, Node, Progress};

use crate::input::Input;
use crate::options::{BindingArgs, LoadArgs, parse_xpath};
use crate::output::{self, Format, Printer, ResultNode, WRITING};
use crate::report::{self, Status};

const NODES_AT_ONCE: usize = 1000;
const REPORT_EVERY: Duration = Duration::from_secs(2);

/// Keep XML in SQLite or PostgreSQL, and answer XPath there
#[derive(Subcommand)]
pub enum Sql {
    Load(Load),
    Translate(Translate),
    Query(Query),
}

impl Sql {
    pub fn run(self) -> Result<Status> {
        match self {
            Sql::Load(command) => command.run(),
            Sql::Translate(command) => command.run(),
            Sql::Query(command) => command.run(),
        }
    }
}

#[derive(Args)]
struct TableArg {
    /// The table that holds the document
    #[arg(long = "table", value_name = "NAME", default_value = "accel")]
    name: String,
}

#[derive(Args)]
struct Place {
    /// sqlite:FILE, or postgres://USER@HOST:PORT/NAME with the password in it or in PGPASSWORD
    #[arg(long, value_name = "ADDRESS")]
    db: String,
    #[command(flatten)]
    table: TableArg,
}

#[derive(Args)]
struct Expression {
    /// An XPath 1.0 expression that gives nodes
    xpath: String,
    #[command(flatten)]
    names: BindingArgs,
}

/// Write a document into a database, one row a node
#[derive(Args)]
pub struct Load {
    /// XML (plain, gzip or zstd) or an index; `-` reads standard input
    input: PathBuf,
    #[command(flatten)]
    place: Place,
    /// Take the place of an existing table
    #[arg(long)]
    replace: bool,
    #[command(flatten)]
    load: LoadArgs,
}

impl Load {
    fn run(self) -> Result<Status> {
        let (input, mut options) = (Input::single(&self.input)?, self.load.options()?);
        options.lazy = true;
        let document = input.load(&options)?;
        document.verify().map_err(|error| report::about(&input, error))?;
        input.warn(document.warnings());
        let (total, mut reported) = (document.node_count(), Instant::now());
        let progress = |progress| {
            if reported.elapsed() >= REPORT_EVERY || (progress == Progress::Indexing && total >= 100_000) {
                reported = Instant::now();
                match progress {
                    Progress::Nodes(written) => report::line(format_args!("wrote {written} of {total} nodes")),
                    _ => report::line("making the indexes"),
                }
            }
        };
        let (table, if_exists) =
            (&self.place.table.name, if self.replace { IfExists::Replace } else { IfExists::Fail });
        Database::create(&self.place.db)?.load(table, &document, if_exists, progress).map_err(|error| match error {
            Error::TableExists(_) => anyhow!("{error}: pass --replace, or name another with --table"),
            Error::OtherData(_) => anyhow!("{error}: name another with --table, or pass --replace to drop it"),
            _ => error.into(),
        })?;
        report::line(format_args!("loaded {total} nodes into the table {table}"));
        Ok(Status::Success)
    }
}

#[derive(Clone, Copy, ValueEnum)]
enum DialectName {
    Sqlite,
    Postgres,
}

/// Print an XPath expression as one SELECT
#[derive(Args)]
pub struct Translate {
    /// The database that will run it
    #[arg(long, value_enum)]
    dialect: DialectName,
    #[command(flatten)]
    table: TableArg,
    #[command(flatten)]
    expression: Expression,
}

impl Translate {
    fn run(self) -> Result<Status> {
        let dialect = match self.dialect {
            DialectName::Sqlite => Dialect::Sqlite,
            DialectName::Postgres => Dialect::Postgres,
        };
        let xpath = parse_xpath(&self.expression.xpath)?;
        let select = Table::new(&self.table.name, dialect)?.translate(&xpath, &self.expression.names.bindings());
        let select = select.map_err(|error| anyhow!(report::advised(&error)))?;
        let mut out = output::stdout();
        writeln!(out, "{select}").and_then(|()| out.flush()).context(WRITING)?;
        Ok(Status::Success)
    }
}

/// Evaluate an XPath expression in a database
#[derive(Args)]
pub struct Query {
    #[command(flatten)]
    place: Place,
    #[command(flatten)]
    expression: Expression,
    /// How results are printed
    #[arg(long, value_enum, default_value_t = Format::Xml)]
    format: Format,
    /// Indent XML wherever that changes no text
    #[arg(long, conflicts_with = "count")]
    pretty: bool,
    /// Print only the number of nodes
    #[arg(long)]
    count: bool,
    /// Stop after N nodes
    #[arg(long, value_name = "N")]
    limit: Option<u64>,
}

impl Query {
    fn run(self) -> Result<Status> {
        let xpath = parse_xpath(&self.expression.xpath)?;
        self.format.check_pretty(self.pretty)?;
        let mut database = Database::open(&self.place.db)?;
        let mut reader = database.read(&self.place.table.name)?;
        let bindings = self.expression.names.bindings();
        let ranks = reader.ids(&xpath, &bindings, self.limit).map_err(|error| match error {
            Error::XPath(error) => anyhow!(report::advised(&error)),
            _ => error.into(),
        })?;
        if ranks.is_empty() && bindings.default_namespace == DefaultNamespace::None {
            let namespace = reader.root_namespace()?.escape_debug().to_string();
            if !namespace.is_empty() {
                let advice = "for names without a prefix to match there, pass --default-namespace auto";
                report::hint(format_args!("the root element is in the namespace {namespace}: {advice}"));
            }
        }
        let mut printer = Printer::new(self.format, false, self.pretty);
        printer.start_document(&self.place.table.name);
        if self.count {
            printer.count(ranks.len() as u64).context(WRITING)?;
        } else if self.format == Format::Pre {
            ranks.iter().try_for_each(|&rank| printer.id(rank)).context(WRITING)?;
        } else {
            let content = if self.format == Format::Xml { Content::Xml } else { Content::Text };
            for some in ranks.chunks(NODES_AT_ONCE) {
                reader.nodes(some, content)?.iter().try_for_each(|node| printer.node(node)).context(WRITING)?;
            }
        }
        printer.flush().context(WRITING)?;
        Ok(Status::of_node_count(ranks.len() as u64))
    }
}

impl ResultNode for Node {
    fn id(&self) -> u64 {
        self.id
    }

    fn kind(&self) -> NodeKind {
        self.kind
    }

    fn name(&self) -> Cow<'_, str> {
        self.name.as_str().into()
    }

    fn string_value(&self) -> Cow<'_, str> {
        self.content.as_str().into()
    }

    fn write_xml(&self, out: &mut impl Write) -> io::Result<()> {
        out.write_all(self.content.as_bytes())
    }
}
