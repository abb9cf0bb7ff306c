use std::fs;
use std::io::{self, Write};
use std::path::{Path, PathBuf};

use anyhow::{Context, Result, anyhow, bail};
use clap::Args;
use xpaccel_index::{Column, ExtractOptions, Table, XPath};

use crate::destination::holds_other_data;
use crate::input::Input;
use crate::options::{LoadArgs, XPathArgs, advise, parse_xpath, swap_hint};
use crate::remote::OptionalServerArgs;
use crate::report::{self, Status};

/// Show the plan for an XPath expression
#[derive(Args)]
#[command(mut_arg("max_memory", |arg| arg.conflicts_with("server")))]
#[command(after_help = "Example:\n  xpaccel explain --analyze --svg plane.svg '//book[price < 20]/title' books.xpa")]
pub struct Explain {
    /// An XPath 1.0 expression
    #[arg(allow_negative_numbers = true)]
    xpath: String,
    /// XML (plain, gzip or zstd) or an index; `-` or nothing reads standard input
    #[arg(default_value = "-", hide_default_value = true)]
    input: PathBuf,
    /// Show the plan of a table with this column, whose rows XPATH selects
    #[arg(short, long = "column", value_name = "NAME[:TYPE]=XPATH", conflicts_with = "svg")]
    columns: Vec<Column>,
    /// Run the plan too, and add real counts and times
    #[arg(long)]
    analyze: bool,
    /// Draw the query's last step in the pre/post plane
    #[arg(long, value_name = "FILE")]
    svg: Option<PathBuf>,
    #[command(flatten)]
    evaluation: XPathArgs,
    #[command(flatten)]
    load: LoadArgs,
    #[command(flatten)]
    server: OptionalServerArgs,
}

impl Explain {
    pub fn run(self) -> Result<Status> {
        let xpath = parse_xpath(&self.xpath)?;
        if let Some(path) = self.svg.as_ref().filter(|path| holds_other_data(path, "svg")) {
            bail!("{}: the picture would replace this file; pass --svg FILE.svg", path.display());
        }
        let (plan, picture, hints) = match self.server.connect()? {
            Some(remote) => remote.explain(
                &self.input,
                &xpath,
                &self.columns,
                &self.evaluation,
                self.analyze,
                self.svg.is_some(),
            )?,
            None => self.explain(&xpath)?,
        };
        if let Some(path) = &self.svg {
            fs::write(path, picture).with_context(|| format!("--svg {}", path.display()))?;
        }
        io::stdout().write_all(plan.as_bytes())?;
        hints.into_iter().for_each(report::hint);
        Ok(Status::Success)
    }

    /// The plan, the picture if one is asked for, and the hints.
    fn explain(&self, xpath: &XPath) -> Result<(String, String, Vec<String>)> {
        let input = Input::single(&self.input)?;
        if let Some(path) = self.svg.as_ref().filter(|path| input.is_at(path)) {
            bail!("{}: the picture would replace its own input; pass another name with --svg", path.display());
        }
        let document = input.load(&self.load.options()?).map_err(|error| match Path::new(&self.xpath).is_file() {
            true => anyhow!("{error:#}\nhint: {}", swap_hint(&self.xpath)),
            false => error,
        })?;
        input.warn(document.warnings());
        let options = self.evaluation.options(&document, &input)?;
        let about_input = |error| report::about(&input, error);
        let plan = if self.columns.is_empty() {
            document.explain(xpath, &options, self.analyze).map_err(about_input)?
        } else {
            let mut extract = ExtractOptions::default();
            extract.query = options.clone();
            let table = Table::new(xpath.clone(), self.columns.clone(), None)?;
            table.explain(&document, &extract, self.analyze).map_err(about_input)?
        };
        let picture =
            self.svg.as_ref().map(|_| document.explain_svg(xpath, &options)).transpose().map_err(about_input)?;
        Ok((plan, picture.unwrap_or_default(), document.hints(xpath, &options.bindings).iter().map(advise).collect()))
    }
}
