//! `query`, `explain` and `paths` on a server, with the output that they give for files.

use std::borrow::Cow;
use std::collections::HashSet;
use std::io::{self, Write};
use std::path::{Path, PathBuf};

use anyhow::{Context, Result, anyhow, bail};
use prost::Message;
use xpaccel_client::proto::bindings::DefaultNamespace;
use xpaccel_client::proto::value::Kind;
use xpaccel_client::proto::{self as wire, Content, DocumentRef, ExplainRequest, ExplainResponse, QueryRequest};
use xpaccel_index::{Column, NodeKind, Value, XPath};

use super::{Remote, check_prefix, report_or_stop, stored_name};
use crate::options::{StrategyName, XPathArgs, advise_on};
use crate::output::{Format, Printer, ResultNode, WRITING, is_true};
use crate::progress;
use crate::report::{self, Status};

/// The options of `query` that apply to a server.
pub struct RemoteQuery<'a> {
    pub xpath: &'a XPath,
    pub evaluation: &'a XPathArgs,
    pub format: Format,
    pub count: bool,
    pub limit: Option<u64>,
    pub pretty: bool,
    pub names_only: bool,
    pub print_scalar: &'a dyn Fn(&Value, &mut Printer) -> Result<Status>,
}

/// What has arrived of one document's answer.
#[derive(Default)]
struct Arrived {
    document: String,
    count: u64,
    scalar: Option<Value>,
    /// The start of a node's content.
    unfinished: String,
}

impl RemoteQuery<'_> {
    pub fn run(&self, remote: &Remote, words: &[PathBuf], prefix: Option<&str>) -> Result<Status> {
        let nothing = [PathBuf::from("-")];
        let words = if words.is_empty() { &nothing } else { words };
        let mut printer = Printer::new(self.format, words.len() > 1 || prefix.is_some(), self.pretty);
        let (mut status, mut hints_given) = (Status::Empty, HashSet::new());
        progress::wait_for_server();
        for word in words {
            let (name, mut hints) = (prefix.map_or_else(|| stored_name(word), Ok)?, Vec::new());
            let printed = remote.runtime.block_on(async {
                let request = match prefix {
                    None => remote.request(name, self.xpath, self.evaluation).await?,
                    Some(prefix) => QueryRequest {
                        prefix: Some(prefix.to_owned()),
                        keep_going: true,
                        context_xpath: context_xpath(self.evaluation),
                        ..bare_request(self.xpath, self.evaluation)
                    },
                };
                self.print(remote, request, &mut printer, &mut hints).await
            });
            printer.flush().context(WRITING)?;
            status = status.and(printed.or_else(report_or_stop)?);
            hints.into_iter().filter(|hint| hints_given.insert(hint.clone())).for_each(report::hint);
        }
        Ok(status)
    }

    async fn print(
        &self,
        remote: &Remote,
        request: QueryRequest,
        printer: &mut Printer,
        hints: &mut Vec<String>,
    ) -> Result<Status> {
        let content = match self.format {
            Format::Xml => Content::Xml,
            Format::Text | Format::Jsonl => Content::StringValue,
            Format::Pre => Content::Unspecified,
        };
        // On the wire a limit of 0 is no limit, so `--limit 0` skips every node instead.
        let offset = if self.limit == Some(0) { u64::MAX } else { 0 };
        let request = QueryRequest {
            content: content.into(),
            count_only: self.count || self.names_only,
            limit: if self.names_only { 1 } else { self.limit.unwrap_or(0) },
            offset,
            ..request
        };
        let prefix = request.prefix.clone();
        let mut responses = remote.client.query_stream(request).await?;
        let (mut status, mut arrived) = (Status::Empty, Arrived::default());
        while let Some(response) = responses.message().await? {
            if progress::is_running() {
                progress::advance(response.encoded_len() as u64);
            }
            check_prefix(prefix.as_deref(), response.document_count)?;
            hints.extend(response.hints.iter().map(advise));
            if response.document != arrived.document {
                status = status.and(self.finish(arrived, printer)?);
                arrived = Arrived { document: response.document.clone(), ..Arrived::default() };
                printer.start_document(&arrived.document);
            }
            if let Some(failure) = &response.failure {
                printer.flush().context(WRITING)?;
                report::error(&anyhow!("{}", failure.message));
                status = Status::Failure;
            }
            self.take(response, &mut arrived, printer).context(WRITING)?;
        }
        Ok(status.and(self.finish(arrived, printer)?))
    }

    fn take(&self, response: wire::QueryResponse, arrived: &mut Arrived, printer: &mut Printer) -> io::Result<()> {
        let Arrived { count, scalar, unfinished, .. } = arrived;
        if let Some(counted) = response.count {
            *count = counted;
            if !self.names_only {
                printer.count(counted)?;
            }
        }
        for mut node in response.nodes {
            if node.continued || !unfinished.is_empty() {
                unfinished.push_str(&node.content);
                if node.continued {
                    continue;
                }
                node.content = std::mem::take(unfinished);
            }
            *count += 1;
            printer.node(&node)?;
        }
        match (response.value.and_then(|value| value.kind), &mut *scalar) {
            (None, _) => {}
            (Some(Kind::Nodes(ids)), _) => {
                *count += ids.nodes.len() as u64;
                ids.nodes.into_iter().try_for_each(|id| printer.id(id))?;
            }
            (Some(Kind::StringValue(more)), Some(Value::String(text))) => text.push_str(&more),
            (Some(Kind::StringValue(text)), _) => *scalar = Some(Value::String(text)),
            (Some(Kind::NumberValue(number)), _) => *scalar = Some(Value::Number(number)),
            (Some(Kind::BooleanValue(truth)), _) => *scalar = Some(Value::Boolean(truth)),
            (Some(_), _) => return Err(io::Error::other("this kind of value needs a newer xpaccel")),
        }
        Ok(())
    }

    fn finish(&self, Arrived { document, count, scalar, .. }: Arrived, printer: &mut Printer) -> Result<Status> {
        if !self.names_only {
            return scalar.map_or(Ok(Status::of_node_count(count)), |scalar| (self.print_scalar)(&scalar, printer));
        }
        if count == 0 && !scalar.as_ref().is_some_and(is_true) {
            return Ok(Status::Empty);
        }
        printer.name(&document).map(|()| Status::Success).context(WRITING)
    }
}

impl Remote {
    /// The plan, the picture if `svg`, and the hints.
    pub fn explain(
        &self,
        word: &Path,
        xpath: &XPath,
        columns: &[Column],
        evaluation: &XPathArgs,
        analyze: bool,
        svg: bool,
    ) -> Result<(String, String, Vec<String>)> {
        self.runtime.block_on(async {
            let QueryRequest { document, xpath, context_node, bindings, strategy, .. } =
                self.request(stored_name(word)?, xpath, evaluation).await?;
            let columns = columns.iter().map(wire_column).collect();
            let request = ExplainRequest { document, xpath, context_node, bindings, strategy, analyze, svg, columns };
            let ExplainResponse { plan, svg, hints, .. } = self.client.explain(request).await?;
            Ok((plan, svg, hints.iter().map(advise).collect()))
        })
    }

    /// Gives `each` the paths of a document as they arrive.
    pub fn paths(&self, word: &Path, mut each: impl FnMut(wire::PathInfo) -> io::Result<()>) -> Result<()> {
        self.runtime.block_on(async {
            let mut responses = self.client.paths_stream(stored_name(word)?).await?;
            while let Some(response) = responses.message().await? {
                response.paths.into_iter().try_for_each(&mut each)?;
            }
            Ok(())
        })
    }

    /// The request for `xpath`. `--context` takes a call of its own, and ties the request to the revision that it saw.
    async fn request(&self, name: &str, xpath: &XPath, evaluation: &XPathArgs) -> Result<QueryRequest> {
        let request = QueryRequest { document: Some(name.into()), ..bare_request(xpath, evaluation) };
        let Some(context) = evaluation.context.as_ref().map(XPath::as_str) else { return Ok(request) };
        let found = self.client.query(QueryRequest { xpath: context.to_owned(), limit: 1, ..request.clone() }).await?;
        let Some(Kind::Nodes(ids)) = found.value.and_then(|value| value.kind) else {
            bail!("--context must select nodes, and `{context}` does not");
        };
        let Some(&context_node) = ids.nodes.first() else {
            let hints: String = found.hints.iter().map(|hint| format!("\nhint: {}", advise(hint))).collect();
            bail!("{}: --context `{context}` selects no node to start from{hints}", name.escape_debug());
        };
        let document = Some(DocumentRef { name: name.to_owned(), revision: found.revision });
        Ok(QueryRequest { document, context_node, ..request })
    }
}

/// A request that has no document and no context yet.
fn bare_request(xpath: &XPath, evaluation: &XPathArgs) -> QueryRequest {
    QueryRequest {
        xpath: xpath.as_str().to_owned(),
        bindings: Some(bindings(evaluation)),
        strategy: strategy(evaluation).into(),
        ..Default::default()
    }
}

pub fn context_xpath(evaluation: &XPathArgs) -> String {
    evaluation.context.as_ref().map_or("", XPath::as_str).to_owned()
}

pub fn strategy(evaluation: &XPathArgs) -> wire::Strategy {
    match evaluation.strategy {
        StrategyName::Auto => wire::Strategy::Unspecified,
        StrategyName::Rtree => wire::Strategy::Rtree,
        StrategyName::Staircase => wire::Strategy::Staircase,
    }
}

pub fn wire_column(column: &Column) -> wire::Column {
    let (name, xpath) = (column.name().to_owned(), column.xpath().as_str().to_owned());
    wire::Column { name, xpath, r#type: column.column_type().to_string() }
}

pub fn bindings(evaluation: &XPathArgs) -> wire::Bindings {
    let variable = |(name, text)| (name, wire::Value { kind: Some(Kind::StringValue(text)) });
    wire::Bindings {
        namespaces: evaluation.names.namespaces.iter().cloned().collect(),
        variables: evaluation.names.variables.iter().cloned().map(variable).collect(),
        default_namespace: match evaluation.names.default_namespace.as_deref() {
            None | Some("") => None,
            Some("auto") => Some(DefaultNamespace::DefaultNamespaceFromRoot(true)),
            Some(uri) => Some(DefaultNamespace::DefaultNamespaceUri(uri.to_owned())),
        },
    }
}

pub fn advise(hint: &wire::NamespaceHint) -> String {
    advise_on(&hint.message, &hint.namespace_uri, hint.prefix.as_deref())
}

/// Its content is whichever of the two forms the format needs.
impl ResultNode for wire::Node {
    fn id(&self) -> u64 {
        self.id
    }

    fn kind(&self) -> NodeKind {
        match wire::Node::kind(self) {
            wire::NodeKind::Document => NodeKind::Document,
            wire::NodeKind::Element | wire::NodeKind::Unspecified => NodeKind::Element,
            wire::NodeKind::Attribute => NodeKind::Attribute,
            wire::NodeKind::Text => NodeKind::Text,
            wire::NodeKind::Comment => NodeKind::Comment,
            wire::NodeKind::ProcessingInstruction => NodeKind::ProcessingInstruction,
            wire::NodeKind::Namespace => NodeKind::Namespace,
        }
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
