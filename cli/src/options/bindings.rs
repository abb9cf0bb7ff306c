//! What an expression's prefixes and variables mean.

use clap::Args;
use xpaccel_index::{Bindings, DefaultNamespace, Value, XML_NAMESPACE};

#[derive(Args)]
pub struct BindingArgs {
    /// Bind a prefix. `xml` and, where there is a document, the prefixes on its root element are bound already
    #[arg(short = 'N', long = "namespace", value_name = "PREFIX=URI", value_parser = namespace)]
    pub namespaces: Vec<(String, String)>,
    /// The namespace of unprefixed element names; `auto` takes the root element's
    #[arg(long, value_name = "URI|auto")]
    pub default_namespace: Option<String>,
    /// Set the string variable $NAME
    #[arg(long = "var", value_name = "NAME=TEXT", value_parser = variable)]
    pub variables: Vec<(String, String)>,
}

impl BindingArgs {
    pub fn bindings(&self) -> Bindings {
        let mut bindings = Bindings::default();
        bindings.namespaces.extend(self.namespaces.iter().cloned());
        bindings.variables.extend(self.variables.iter().cloned().map(|(name, text)| (name, Value::String(text))));
        bindings.default_namespace = match self.default_namespace.as_deref() {
            None | Some("") => DefaultNamespace::None,
            Some("auto") => DefaultNamespace::FromRoot,
            Some(uri) => DefaultNamespace::Uri(uri.to_owned()),
        };
        bindings
    }
}

fn namespace(word: &str) -> Result<(String, String), &'static str> {
    match word.split_once('=') {
        Some(("", _)) => Err("the prefix is empty; unprefixed names take --default-namespace"),
        Some(("xmlns", _)) => Err("xmlns is no prefix; unprefixed names take --default-namespace"),
        Some(("xml", uri)) if uri != XML_NAMESPACE => Err("the prefix xml is bound for good; choose another"),
        Some((prefix, _)) if prefix.contains(':') => Err("a prefix has no colon; write it as in dc=URI"),
        Some((prefix, uri)) if !uri.is_empty() => Ok((prefix.to_owned(), uri.to_owned())),
        _ => Err("expected a prefix, `=` and a namespace"),
    }
}

fn variable(word: &str) -> Result<(String, String), &'static str> {
    // The URI of a `Q{uri}name` may hold `=` itself.
    let local = if word.starts_with("Q{") { word.find('}').unwrap_or(0) } else { 0 };
    match word[local..].find('=').map(|offset| local + offset) {
        Some(end @ 1..) => Ok((word[..end].trim_start_matches('$').to_owned(), word[end + 1..].to_owned())),
        _ => Err("expected a name, `=` and the text"),
    }
}
