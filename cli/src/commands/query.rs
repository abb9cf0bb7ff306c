use std::collections::HashSet;
use std::io::Write;
use std::mem::ManuallyDrop;
use std::num::NonZero;
use std::path::{Path, PathBuf};
use std::time::{Duration, Instant};

use anyhow::{Context, Result, bail};
use clap::Args;
use xpaccel_index::{Document, Error, LoadOptions, NodeSet, QueryOptions, Value, XPath};

use crate::input::{Input, Inputs};
use crate::options::{LoadArgs, XPathArgs, advise, parse_xpath, swap_hint};
use crate::output::{Format, Page, Printer, WRITING, is_true, type_name};
use crate::parallel::for_each_in_order;
use crate::progress;
use crate::remote::{OptionalServerArgs, RemoteQuery};
use crate::report::{self, Status};

/// The results of a document with more nodes are not likely to fit a [`Page`].
const SMALL_DOCUMENT: u64 = 10_000;

const EXAMPLES: &str = "Examples:
  xpaccel query '//book[price < 20]/title' books.xml
  xpaccel query --format text --var who=Woolf '//book[author = $who]/@isbn' books.xpa
  xpaccel query --count --default-namespace auto //entry feeds/
  xpaccel query -l '//dependency[artifactId = \"junit\"]' projects/";

/// Evaluate an XPath expression
#[derive(Args)]
#[command(after_help = EXAMPLES, mut_arg("max_memory", |arg| arg.conflicts_with("server")))]
pub struct Query {
    /// An XPath 1.0 expression
    #[arg(allow_negative_numbers = true)]
    xpath: String,
    /// XML (plain, gzip or zstd), an index, or a folder of them; `-` or nothing reads standard input
    #[arg(value_name = "INPUT")]
    inputs: Vec<PathBuf>,
    /// How results are printed
    #[arg(long, value_enum, default_value_t = Format::Xml)]
    format: Format,
    /// Print only the number of nodes
    #[arg(long)]
    count: bool,
    /// Print only the names of the documents in which the expression finds a node, or is true
    #[arg(short = 'l', long, conflicts_with_all = ["count", "format", "limit", "pretty"])]
    files_with_matches: bool,
    /// Indent XML wherever that changes no text
    #[arg(long, conflicts_with = "count")]
    pretty: bool,
    /// With --server, read every document whose name starts with P
    #[arg(long, value_name = "P", requires = "server", conflicts_with = "inputs")]
    prefix: Option<String>,
    /// Stop after N nodes of each document
    #[arg(long, value_name = "N")]
    limit: Option<u64>,
    /// Plan and evaluate N times, and print the best time to standard error
    #[arg(long, value_name = "N", conflicts_with = "server")]
    repeat: Option<NonZero<u32>>,
    #[command(flatten)]
    evaluation: XPathArgs,
    #[command(flatten)]
    load: LoadArgs,
    #[command(flatten)]
    server: OptionalServerArgs,
}

/// One document's result, ready to print.
struct Answer {
    input: Input,
    outcome: Outcome,
    warnings: Vec<String>,
    hints: Vec<String>,
    best_time: Duration,
}

enum Outcome {
    /// A worker prints a small document's results itself, and so frees what it has allocated, which is much quicker.
    Printed(Status, Printer<Page>),
    Held(Document, Value),
}

impl Query {
    /// `query -l`, which `table -l` is too.
    pub fn for_names(
        xpath: String,
        inputs: Vec<PathBuf>,
        prefix: Option<String>,
        evaluation: XPathArgs,
        load: LoadArgs,
        server: OptionalServerArgs,
    ) -> Query {
        let (format, count, files_with_matches, pretty, limit, repeat) = (Format::Xml, false, true, false, None, None);
        Query {
            xpath,
            inputs,
            format,
            count,
            files_with_matches,
            pretty,
            prefix,
            limit,
            repeat,
            evaluation,
            load,
            server,
        }
    }

    pub fn run(self) -> Result<Status> {
        let xpath = parse_xpath(&self.xpath)?;
        self.format.check_pretty(self.pretty)?;
        if self.prefix.is_some() || self.inputs.len() > 1 || self.inputs.iter().any(|input| input.is_dir()) {
            self.evaluation.check(|any, options| any.explain(&xpath, &options, false))?;
        }
        if let Some(remote) = self.server.connect()? {
            let Query { ref evaluation, format, count, limit, pretty, files_with_matches: names_only, .. } = self;
            let print_scalar = &|value: &Value, printer: &mut Printer| self.print_scalar(value, printer);
            return RemoteQuery { xpath: &xpath, evaluation, format, count, limit, pretty, names_only, print_scalar }
                .run(&remote, &self.inputs, self.prefix.as_deref());
        }
        let mut load = self.load.options()?;
        // One query does not pay for indexes that it does not use.
        load.lazy = self.repeat.is_none();
        let inputs = Inputs::new(&self.inputs);
        progress::start("reading", || inputs.bytes());
        let Inputs { list, is_collection } = inputs;

        let mut printer = Printer::new(self.format, is_collection, self.pretty);
        let mut status = Status::Empty;
        let mut hints_given = HashSet::new();
        let mut left = list.len();
        let blank = (left > 1).then(|| printer.on_page());
        let evaluate = |input: Result<Input>| self.answer(input?, &xpath, &load, blank.as_ref());
        let bytes = |input: &Result<Input>| input.as_ref().ok()?.bytes();
        for_each_in_order(list, bytes, evaluate, |answer| {
            left -= 1;
            let answer = match answer {
                Ok(answer) => answer,
                Err(error) => {
                    printer.flush()?;
                    report::error(&error);
                    status = Status::Failure;
                    return Ok(());
                }
            };
            let Answer { input, outcome, .. } = &answer;
            status = status.and(match outcome {
                Outcome::Printed(status, page) => printer.page(page).map(|()| *status).context(WRITING)?,
                Outcome::Held(document, value) => self.print(input, document, value, &mut printer)?,
            });
            self.remark(&answer, &mut hints_given, &mut printer)?;
            if left == 0 {
                // The system takes the memory back sooner than a drop does.
                let _ = ManuallyDrop::new(answer);
            }
            Ok(())
        })?;
        printer.flush().context(WRITING)?;

        if status == Status::Failure && Path::new(&self.xpath).is_file() {
            report::hint(swap_hint(&self.xpath));
        }
        Ok(status)
    }

    fn answer(&self, input: Input, xpath: &XPath, load: &LoadOptions, blank: Option<&Printer<Page>>) -> Result<Answer> {
        let document = input.load(load)?;
        let mut options = self.evaluation.options(&document, &input)?;
        options.limit = if self.files_with_matches { Some(1) } else { self.limit };
        let evaluated = match self.repeat {
            None => document.query(xpath, &options).map(|value| (value, Duration::ZERO)),
            Some(runs) => best_of(runs, &document, xpath, &options),
        };
        let (value, best_time) = evaluated.map_err(|error| report::about(&input, error))?;
        let hints = document.hints(xpath, &options.bindings).iter().map(advise).collect();
        let printed = blank.filter(|_| document.node_count() <= SMALL_DOCUMENT).and_then(|blank| {
            let mut page = blank.on_page();
            Some(Outcome::Printed(self.print(&input, &document, &value, &mut page).ok()?, page))
        });
        let warnings = document.warnings().to_vec();
        Ok(Answer { input, outcome: printed.unwrap_or(Outcome::Held(document, value)), warnings, hints, best_time })
    }

    fn print(
        &self,
        input: &Input,
        document: &Document,
        value: &Value,
        printer: &mut Printer<impl Write>,
    ) -> Result<Status> {
        if self.files_with_matches {
            if !is_true(value) {
                return Ok(Status::Empty);
            }
            return printer.name(&input.name()).map(|()| Status::Success).context(WRITING);
        }
        printer.start_document(&input.name());
        match value {
            Value::Nodes(nodes) => {
                self.print_nodes(input, document, nodes, printer)?;
                Ok(Status::of_node_count(nodes.len() as u64))
            }
            scalar => self.print_scalar(scalar, printer),
        }
    }

    fn print_nodes(
        &self,
        input: &Input,
        document: &Document,
        nodes: &NodeSet,
        printer: &mut Printer<impl Write>,
    ) -> Result<()> {
        if self.count {
            return printer.count(nodes.len() as u64).context(WRITING);
        }
        if self.format == Format::Pre {
            return nodes.iter().try_for_each(|id| printer.id(id.get())).context(WRITING);
        }
        nodes.iter().try_for_each(|id| {
            let node = document.node(id).map_err(|error| report::about(input, error))?;
            printer.node(&node).context(WRITING)
        })
    }

    fn print_scalar(&self, value: &Value, printer: &mut Printer<impl Write>) -> Result<Status> {
        if self.count || self.format == Format::Pre {
            let option = if self.count { "--count" } else { "--format pre" };
            bail!("{option} needs nodes, and the expression gives a {}; leave the option out", type_name(value));
        }
        printer.scalar(value).context(WRITING)?;
        Ok(Status::Success)
    }

    /// Prints all that goes to standard error about an answer. A hint is given once, however many documents earn it.
    fn remark(&self, answer: &Answer, hints_given: &mut HashSet<String>, printer: &mut Printer) -> Result<()> {
        let hints: Vec<_> = answer.hints.iter().filter(|&hint| hints_given.insert(hint.clone())).collect();
        if hints.is_empty() && answer.warnings.is_empty() && self.repeat.is_none() {
            return Ok(());
        }
        printer.flush().context(WRITING)?;
        answer.input.warn(&answer.warnings);
        hints.into_iter().for_each(report::hint);
        if self.repeat.is_some() {
            report::line(format_args!("eval_seconds={:.9}", answer.best_time.as_secs_f64()));
        }
        Ok(())
    }
}

/// The last value and the best time of some runs.
fn best_of(
    runs: NonZero<u32>,
    document: &Document,
    xpath: &XPath,
    options: &QueryOptions,
) -> Result<(Value, Duration), Error> {
    let run = || {
        let start = Instant::now();
        document.query(xpath, options).map(|value| (value, start.elapsed()))
    };
    let mut best = Duration::MAX;
    for _ in 1..runs.get() {
        best = best.min(run()?.1);
    }
    run().map(|(value, time)| (value, best.min(time)))
}
