//! A column: its name, its type and its expression.

use std::fmt;
use std::str::FromStr;

use crate::error::TableFault;
use crate::{Error, XPath};

/// What one value of a column is.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq)]
pub(super) enum Kind {
    #[default]
    String,
    Int,
    Float,
    Bool,
    Date,
    Timestamp,
    Xml,
}

impl Kind {
    const ALL: [Kind; 7] = [Kind::String, Kind::Int, Kind::Float, Kind::Bool, Kind::Date, Kind::Timestamp, Kind::Xml];

    pub fn name(self) -> &'static str {
        match self {
            Kind::String => "string",
            Kind::Int => "int",
            Kind::Float => "float",
            Kind::Bool => "bool",
            Kind::Date => "date",
            Kind::Timestamp => "timestamp",
            Kind::Xml => "xml",
        }
    }
}

/// Parsed from its name: `string` (the default), `int`, `float`, `bool`, `date`, `timestamp` or `xml`, with `[]` after
/// it for a list.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq)]
pub struct ColumnType {
    pub(super) kind: Kind,
    pub(super) is_list: bool,
}

impl FromStr for ColumnType {
    type Err = Error;

    fn from_str(text: &str) -> Result<ColumnType, Error> {
        let (name, is_list) = text.strip_suffix("[]").map_or((text, false), |name| (name, true));
        let kind = Kind::ALL.into_iter().find(|kind| kind.name() == name);
        Ok(ColumnType { kind: kind.ok_or_else(|| TableFault::UnknownType(text.to_owned()))?, is_list })
    }
}

impl fmt::Display for ColumnType {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        write!(f, "{}{}", self.kind.name(), if self.is_list { "[]" } else { "" })
    }
}

/// A column of a [`Table`](super::Table). Its text form is `NAME[:TYPE]=XPATH`.
#[derive(Clone, Debug)]
pub struct Column {
    name: String,
    column_type: ColumnType,
    xpath: XPath,
}

impl Column {
    /// `xpath` is evaluated with each row as its context node. The name must not be empty.
    pub fn new(name: &str, column_type: ColumnType, xpath: XPath) -> Result<Column, Error> {
        if name.is_empty() {
            return Err(TableFault::NoName.into());
        }
        Ok(Column { name: name.to_owned(), column_type, xpath })
    }

    /// Its name.
    pub fn name(&self) -> &str {
        &self.name
    }

    /// Its type.
    pub fn column_type(&self) -> ColumnType {
        self.column_type
    }

    /// Its expression.
    pub fn xpath(&self) -> &XPath {
        &self.xpath
    }
}

impl FromStr for Column {
    type Err = Error;

    fn from_str(text: &str) -> Result<Column, Error> {
        // An open bracket before the first `=` shows a bare expression, such as `a[@b='c']`.
        let is_label = |label: &str| label.matches('[').count() == label.matches(']').count();
        let (label, xpath) = text.split_once('=').filter(|(label, _)| is_label(label)).ok_or(TableFault::NotAColumn)?;
        let (name, column_type) = match label.rsplit_once(':') {
            Some((name, column_type)) => (name, column_type.parse()?),
            None => (label, ColumnType::default()),
        };
        Column::new(name, column_type, xpath.parse()?)
    }
}

impl fmt::Display for Column {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        let Column { name, column_type, xpath } = self;
        if *column_type == ColumnType::default() && !name.contains(':') {
            write!(f, "{name}={}", xpath.as_str())
        } else {
            write!(f, "{name}:{column_type}={}", xpath.as_str())
        }
    }
}
