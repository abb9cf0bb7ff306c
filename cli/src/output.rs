//! Results to standard output. Local nodes and a server's go through the same printer, so they print the same.

use std::borrow::Cow;
use std::io::{self, BufWriter, StdoutLock, Write};

use clap::ValueEnum;
use xpaccel_index::{Node, NodeKind, Value};

use crate::style::{self, Palette};
use crate::{pretty, progress};

pub const WRITING: &str = "cannot write the result";

/// The capacity of a pipe on Linux.
const BUFFER_BYTES: usize = 64 << 10;

pub type Stdout = BufWriter<StdoutLock<'static>>;

pub fn stdout() -> Stdout {
    BufWriter::with_capacity(BUFFER_BYTES, io::stdout().lock())
}

#[derive(Clone, Copy, PartialEq, Eq, ValueEnum)]
pub enum Format {
    /// Each node serialized, with the namespace declarations that it needs
    Xml,
    /// Each node's string value
    Text,
    /// Each node's id
    Pre,
    /// A JSON object a line
    Jsonl,
}

impl Format {
    pub fn check_pretty(self, is_pretty: bool) -> anyhow::Result<()> {
        anyhow::ensure!(!is_pretty || self == Format::Xml, "--pretty indents XML; leave it out, or leave --format out");
        Ok(())
    }
}

/// A node of a result. [`Format::Xml`] asks only for its XML, and [`Format::Text`] only for its string value.
pub trait ResultNode {
    fn id(&self) -> u64;
    fn kind(&self) -> NodeKind;
    fn name(&self) -> Cow<'_, str>;
    fn string_value(&self) -> Cow<'_, str>;
    fn write_xml(&self, out: &mut impl Write) -> io::Result<()>;
}

impl ResultNode for Node<'_> {
    fn id(&self) -> u64 {
        Node::id(self).get()
    }

    fn kind(&self) -> NodeKind {
        Node::kind(self)
    }

    fn name(&self) -> Cow<'_, str> {
        Node::name(self)
    }

    fn string_value(&self) -> Cow<'_, str> {
        Node::string_value(self)
    }

    fn write_xml(&self, out: &mut impl Write) -> io::Result<()> {
        Node::write_xml(self, out)
    }
}

/// Memory that takes no more than a pipe does.
#[derive(Default)]
pub struct Page(Vec<u8>);

impl Write for Page {
    fn write(&mut self, bytes: &[u8]) -> io::Result<usize> {
        if self.0.len() + bytes.len() > BUFFER_BYTES {
            Err(io::ErrorKind::StorageFull.into())
        } else {
            self.0.write(bytes)
        }
    }

    fn flush(&mut self) -> io::Result<()> {
        Ok(())
    }
}

pub struct Printer<W = Stdout> {
    out: W,
    /// Whether `out` is standard output.
    is_live: bool,
    format: Format,
    names_documents: bool,
    is_pretty: bool,
    palette: Palette,
    /// What each result of the current document starts with.
    lead: Vec<u8>,
}

impl Printer {
    /// JSON always names a result's document. The other formats do, as grep does, if `names_documents`.
    pub fn new(format: Format, names_documents: bool, is_pretty: bool) -> Printer {
        Printer {
            out: stdout(),
            is_live: true,
            format,
            names_documents,
            is_pretty,
            palette: Palette::of_stdout(),
            lead: Vec::new(),
        }
    }

    /// Adds what another printer has printed.
    pub fn page(&mut self, printed: &Printer<Page>) -> io::Result<()> {
        if !printed.out.0.is_empty() {
            progress::make_way();
        }
        self.out.write_all(&printed.out.0)
    }
}

impl<W: Write> Printer<W> {
    /// A printer with the same settings, for another thread.
    pub fn on_page(&self) -> Printer<Page> {
        let Printer { format, names_documents, is_pretty, palette, .. } = *self;
        Printer { out: Page::default(), is_live: false, format, names_documents, is_pretty, palette, lead: Vec::new() }
    }

    /// Sets the document that the results from here on belong to.
    pub fn start_document(&mut self, name: &str) {
        self.lead = match self.format {
            Format::Jsonl => format!(r#"{{"document":{},"#, serde_json::Value::from(name)).into(),
            _ if self.names_documents => format!("{}:", self.palette.paint(style::DOCUMENT, name)).into(),
            _ => Vec::new(),
        };
    }

    pub fn node(&mut self, node: &impl ResultNode) -> io::Result<()> {
        match self.format {
            Format::Xml if self.is_pretty || self.palette.is_coloured => {
                let (mut xml, is_pretty, palette) = (Vec::new(), self.is_pretty, self.palette);
                node.write_xml(&mut xml)?;
                self.line(|out| pretty::write(&String::from_utf8_lossy(&xml), is_pretty, palette, out))
            }
            Format::Xml => self.line(|out| node.write_xml(out)),
            Format::Text => self.line(|out| out.write_all(node.string_value().as_bytes())),
            Format::Pre => self.id(node.id()),
            Format::Jsonl => self.line(|out| {
                write!(out, r#""type":"{}","pre":{},"name":"#, node.kind().name(), node.id())?;
                serde_json::to_writer(&mut *out, &node.name())?;
                out.write_all(br#","value":"#)?;
                serde_json::to_writer(&mut *out, &node.string_value())?;
                out.write_all(b"}")
            }),
        }
    }

    /// A node in [`Format::Pre`], which needs no description of it.
    pub fn id(&mut self, id: u64) -> io::Result<()> {
        self.line(|out| out.write_all(itoa::Buffer::new().format(id).as_bytes()))
    }

    /// A string, a number or a boolean.
    pub fn scalar(&mut self, value: &Value) -> io::Result<()> {
        if self.format != Format::Jsonl {
            return self.line(|out| write!(out, "{value}"));
        }
        self.line(|out| {
            write!(out, r#""type":"{}","value":"#, type_name(value))?;
            match value {
                Value::String(text) => serde_json::to_writer(&mut *out, text)?,
                Value::Number(number) if !number.is_finite() => write!(out, r#""{value}""#)?,
                _ => write!(out, "{value}")?,
            }
            out.write_all(b"}")
        })
    }

    /// A document's name as a result of its own.
    pub fn name(&mut self, name: &str) -> io::Result<()> {
        self.make_way();
        writeln!(self.out, "{}", self.palette.paint(style::DOCUMENT, name))
    }

    pub fn count(&mut self, count: u64) -> io::Result<()> {
        self.scalar(&Value::Number(count as f64))
    }

    /// Call it at the end, and before anything goes to standard error, so that a terminal shows the two in order.
    pub fn flush(&mut self) -> io::Result<()> {
        self.out.flush()
    }

    fn make_way(&self) {
        if self.is_live {
            progress::make_way();
        }
    }

    fn line(&mut self, content: impl FnOnce(&mut W) -> io::Result<()>) -> io::Result<()> {
        self.make_way();
        self.out.write_all(&self.lead)?;
        content(&mut self.out)?;
        self.out.write_all(b"\n")
    }
}

/// XPath's `boolean()` of a value.
pub fn is_true(value: &Value) -> bool {
    match value {
        Value::Nodes(nodes) => !nodes.is_empty(),
        Value::String(text) => !text.is_empty(),
        Value::Number(number) => *number != 0.0 && !number.is_nan(),
        _ => *value == Value::Boolean(true),
    }
}

/// The XPath type of a value.
pub fn type_name(value: &Value) -> &'static str {
    match value {
        Value::String(_) => "string",
        Value::Number(_) => "number",
        Value::Boolean(_) => "boolean",
        _ => "node-set",
    }
}
