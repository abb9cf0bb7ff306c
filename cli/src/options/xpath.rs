//! What an expression's names mean, where it starts, and how it is evaluated.

use std::fmt::Display;
use std::path::Path;

use anyhow::{Result, anyhow, bail};
use bytesize::ByteSize;
use clap::{Args, ValueEnum};
use xpaccel_index::{DefaultNamespace, Document, Error, Hint, QueryOptions, Setting, Strategy, Value, XPath};

use crate::report;

#[derive(Args)]
#[command(next_help_heading = "Evaluation")]
pub struct XPathArgs {
    /// Start from the first node of this expression, not from the document node
    #[arg(long, value_name = "XPATH", value_parser = XPath::parse)]
    pub context: Option<XPath>,
    /// Bind a prefix. `xml` and the prefixes on the root element are bound already
    #[arg(short = 'N', long = "namespace", value_name = "PREFIX=URI", value_parser = namespace)]
    pub namespaces: Vec<(String, String)>,
    /// The namespace of unprefixed element names; `auto` takes the root element's
    #[arg(long, value_name = "URI|auto")]
    pub default_namespace: Option<String>,
    /// Set the string variable $NAME
    #[arg(long = "var", value_name = "NAME=TEXT", value_parser = variable)]
    pub variables: Vec<(String, String)>,
    /// How steps are taken. Every strategy gives the same answer
    #[arg(long, value_enum, default_value_t = StrategyName::Auto)]
    pub strategy: StrategyName,
    /// Refuse a query that needs more working memory than this
    #[arg(long, value_name = "SIZE")]
    max_memory: Option<ByteSize>,
}

#[derive(Clone, Copy, ValueEnum)]
pub enum StrategyName {
    /// The planner chooses among all indexes
    Auto,
    /// Every step is a window query on the R-tree
    Rtree,
    /// Every step is a staircase join
    Staircase,
}

impl XPathArgs {
    /// Fails once for a mistake that every document would fail for. `plan` plans the command's own expressions.
    pub fn check(&self, plan: impl FnOnce(&Document, QueryOptions) -> Result<String, Error>) -> Result<()> {
        let (any, options) = (Document::read(&b"<any/>"[..], &Default::default())?, self.without_context());
        let context = self.context.as_ref().map(|context| (context, any.query(context, &options)));
        if let Some((context, Ok(Value::String(_) | Value::Number(_) | Value::Boolean(_)))) = context {
            return Err(selects_no_nodes(context));
        }
        match plan(&any, options) {
            // A real document's root element may bind the prefix.
            Err(error) if error.setting() != Some(Setting::Namespaces) => Err(anyhow!(report::advised(&error))),
            _ => Ok(()),
        }
    }

    fn without_context(&self) -> QueryOptions {
        let mut options = QueryOptions::default();
        let bindings = &mut options.bindings;
        bindings.namespaces.extend(self.namespaces.iter().cloned());
        bindings.variables.extend(self.variables.iter().cloned().map(|(name, text)| (name, Value::String(text))));
        bindings.default_namespace = match self.default_namespace.as_deref() {
            None | Some("") => DefaultNamespace::None,
            Some("auto") => DefaultNamespace::FromRoot,
            Some(uri) => DefaultNamespace::Uri(uri.to_owned()),
        };
        options.strategy = match self.strategy {
            StrategyName::Auto => Strategy::Auto,
            StrategyName::Rtree => Strategy::RTree,
            StrategyName::Staircase => Strategy::Staircase,
        };
        options.max_memory = self.max_memory.map(|size| size.0);
        options
    }

    /// The options for a query on `document`, which errors call `name`.
    pub fn options(&self, document: &Document, name: impl Display) -> Result<QueryOptions> {
        let mut options = self.without_context();
        let Some(context) = &self.context else { return Ok(options) };

        options.limit = Some(1);
        let first = match document.query(context, &options).map_err(|error| report::about(&name, error))? {
            Value::Nodes(nodes) => nodes.get(0),
            _ => return Err(selects_no_nodes(context)),
        };
        let Some(first) = first else {
            let hints = document.hints(context, &options.bindings);
            let hints: String = hints.iter().map(|hint| format!("\nhint: {}", advise(hint))).collect();
            bail!("{name}: --context `{}` selects no node to start from{hints}", context.as_str());
        };
        (options.context, options.limit) = (first, None);
        Ok(options)
    }
}

fn selects_no_nodes(context: &XPath) -> anyhow::Error {
    anyhow!("--context must select nodes, and `{}` does not", context.as_str())
}

/// Parses the XPATH word of a command line, in whose place users often put the file.
pub fn parse_xpath(text: &str) -> Result<XPath> {
    match XPath::parse(text) {
        Ok(xpath) => Ok(xpath),
        Err(_) if Path::new(text).is_file() => bail!("`{text}` is a file, not an expression; the XPATH comes first"),
        Err(error) => bail!("{error}"),
    }
}

/// Says that a name exists only in another namespace, and how the command line reaches it.
pub fn advise(hint: &Hint) -> String {
    advise_on(hint, &hint.namespace, hint.prefix.as_deref())
}

/// The same from a hint's parts, as a server sends them.
pub fn advise_on(hint: impl Display, namespace: &str, prefix: Option<&str>) -> String {
    if namespace.is_empty() || prefix.is_some() {
        return hint.to_string();
    }
    format!("{hint}, bind a prefix with -N, or pass --default-namespace '{}'", namespace.escape_debug())
}

pub fn namespace(word: &str) -> Result<(String, String), &'static str> {
    match word.split_once('=') {
        Some(("", _)) => Err("the prefix is empty; unprefixed names take --default-namespace"),
        Some((prefix, _)) if prefix.contains(':') => Err("a prefix has no colon; write it as in dc=URI"),
        Some((prefix, uri)) if !uri.is_empty() => Ok((prefix.to_owned(), uri.to_owned())),
        _ => Err("expected a prefix, `=` and a namespace"),
    }
}

pub fn variable(word: &str) -> Result<(String, String), &'static str> {
    // The URI of a `Q{uri}name` may hold `=` itself.
    let local = if word.starts_with("Q{") { word.find('}').unwrap_or(0) } else { 0 };
    match word[local..].find('=').map(|offset| local + offset) {
        Some(end @ 1..) => Ok((word[..end].trim_start_matches('$').to_owned(), word[end + 1..].to_owned())),
        _ => Err("expected a name, `=` and the text"),
    }
}
