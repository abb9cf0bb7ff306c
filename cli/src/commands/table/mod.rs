mod files;
mod format;
mod server;

use std::io::{self, IsTerminal, Write};
use std::path::PathBuf;

use anyhow::{Context, Result, bail};
use clap::Args;
use xpaccel_index::{Column, ExtractOptions};

use self::format::Format;
use super::query::Query;
use crate::destination::Destination;
use crate::options::{LoadArgs, XPathArgs, parse_xpath};
use crate::remote::OptionalServerArgs;
use crate::report::{self, Status};

const EXAMPLES: &str = "Examples:
  xpaccel table //book books.xml
  xpaccel table //book books.xml --describe
  xpaccel table //book books.xpa -c isbn=@isbn -c price:float=price -c 'authors:string[]=author' -o books.parquet
  xpaccel table --default-namespace auto //entry feeds/ -c title=title -c updated:timestamp=updated --format jsonl";

/// Turn records into the rows of a table
#[derive(Args)]
#[command(after_help = EXAMPLES)]
#[command(mut_arg("max_memory", |arg| arg.conflicts_with("server")))]
pub struct Table {
    /// An XPath expression that selects the rows
    #[arg(value_name = "ROWS_XPATH")]
    rows: String,
    /// XML (plain, gzip or zstd), an index, or a folder of them; `-` or nothing reads standard input
    #[arg(value_name = "INPUT")]
    inputs: Vec<PathBuf>,
    /// A column, evaluated from each row. TYPE is string (the default), int, float, bool, date, timestamp or xml,
    /// with [] after it for a list. With none, every attribute and leaf below the rows is a column
    #[arg(short, long = "column", value_name = "NAME[:TYPE]=XPATH")]
    columns: Vec<Column>,
    /// Print the columns as -c options to edit, and no rows
    #[arg(long, conflicts_with_all = ["output", "format"])]
    describe: bool,
    /// How the table is written [default: by the ending of -o, or csv]
    #[arg(long, value_enum)]
    format: Option<Format>,
    /// The file to write, whole or not at all
    #[arg(short, long, value_name = "FILE")]
    output: Option<PathBuf>,
    /// In CSV and TSV, put no ' before text that a spreadsheet would run as a formula
    #[arg(long)]
    raw: bool,
    /// Stop after N rows of each document
    #[arg(long, value_name = "N")]
    limit: Option<u64>,
    /// Name each row's document in a first column, or with '' do not [default: `document`, for several or a folder]
    #[arg(long, value_name = "NAME")]
    document_column: Option<String>,
    /// Print only the names of the documents that have rows
    #[arg(short = 'l', long, conflicts_with_all = ["columns", "describe", "format", "output", "raw", "limit"])]
    #[arg(conflicts_with = "document_column")]
    files_with_matches: bool,
    /// With --server, read every document whose name starts with P
    #[arg(long, value_name = "P", requires = "server", conflicts_with = "inputs")]
    prefix: Option<String>,
    #[command(flatten)]
    evaluation: XPathArgs,
    #[command(flatten)]
    load: LoadArgs,
    #[command(flatten)]
    server: OptionalServerArgs,
}

/// What became of the documents.
#[derive(Default)]
struct Tally {
    rows: u64,
    guarded_cells: u64,
    has_failed: bool,
    /// Each once, however many documents earn it.
    hints: Vec<String>,
}

impl Tally {
    fn fail(&mut self, error: &anyhow::Error) {
        report::error(error);
        self.has_failed = true;
    }

    /// Whether an empty table would hide that the work failed, and replace a good file.
    fn has_only_failed(&self) -> bool {
        self.has_failed && self.rows == 0
    }

    fn status(&self) -> Status {
        if self.has_failed { Status::Failure } else { Status::of_node_count(self.rows) }
    }
}

impl Table {
    pub fn run(self) -> Result<Status> {
        if self.files_with_matches {
            let Table { rows, inputs, prefix, evaluation, load, server, .. } = self;
            return Query::for_names(rows, inputs, prefix, evaluation, load, server).run();
        }
        let rows = parse_xpath(&self.rows)?;
        self.evaluation.check(|any, query| {
            let (mut options, row) = (ExtractOptions::default(), "row=.".parse()?);
            options.query = query;
            let columns = if self.columns.is_empty() { vec![row] } else { self.columns.clone() };
            xpaccel_index::Table::new(rows.clone(), columns, None)?.explain(any, &options, false)
        })?;
        let format = self.format.map_or_else(|| Format::of_file(self.output.as_deref()), Ok)?;
        let mut out = Destination::open(self.output.as_deref()).with_context(|| self.writing())?;
        if format.is_binary() && matches!(out, Destination::Stdout(_)) && io::stdout().is_terminal() {
            bail!("this format is binary, and would garble the terminal; pass -o FILE");
        }
        let mut tally = Tally::default();
        match self.server.connect()? {
            Some(remote) => remote.runtime.block_on(self.ask_server(&remote.client, format, &mut out, &mut tally))?,
            None => self.read_files(rows, format, &mut out, &mut tally)?,
        }
        if self.describe || !tally.has_only_failed() {
            out.commit().with_context(|| self.writing())?;
        }
        tally.hints.iter().for_each(report::hint);
        if let count @ 1.. = tally.guarded_cells {
            let cells = if count == 1 { "cell" } else { "cells" };
            report::warning(format_args!(
                "{count} {cells} that a spreadsheet would run as a formula got a leading '; --raw turns that off"
            ));
        }
        if tally.has_only_failed() && std::path::Path::new(&self.rows).is_file() {
            report::hint(format_args!("`{}` is a file; the ROWS_XPATH comes first, and then the INPUT", self.rows));
        }
        Ok(if self.describe && !tally.has_failed { Status::Success } else { tally.status() })
    }

    fn document_column(&self, is_collection: bool) -> Option<String> {
        let name = self.document_column.clone().or_else(|| is_collection.then(|| "document".to_owned()));
        name.filter(|name| !name.is_empty())
    }

    fn writing(&self) -> String {
        self.output.as_ref().map_or("cannot write the table".into(), |path| format!("cannot write {}", path.display()))
    }
}

/// Prints columns as options for a POSIX shell, a line each.
fn describe(columns: &[Column], out: &mut Destination) -> io::Result<()> {
    for (index, column) in columns.iter().enumerate() {
        let more = if index + 1 < columns.len() { " \\" } else { "" };
        writeln!(out, "-c '{}'{more}", column.to_string().replace('\'', r"'\''"))?;
    }
    Ok(())
}
