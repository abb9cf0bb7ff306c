//! Messages for syntax that users bring from later versions of XPath and from other languages.

use super::ast::Function;
use super::error::quoted;

pub(super) const COMMENT: &str = "a comment `(: ... :)` is not XPath 1.0";
pub(super) const EXPRESSION_AS_STEP: &str =
    "an expression as a step is not XPath 1.0; for `a/(b|c)` write `a/b | a/c` or `a/*[self::b or self::c]`";

/// The kind tests of XPath 2.0 and 3.0, with what does their job in 1.0.
const KIND_TESTS: [(&str, &str); 7] = [
    ("element", "*"),
    ("attribute", "@*"),
    ("document-node", "/"),
    ("namespace-node", "namespace::*"),
    ("schema-element", "*"),
    ("schema-attribute", "@*"),
    ("item", "node()"),
];

/// For a token where an operator may stand.
pub(super) fn operator(token: &str) -> Option<String> {
    let advice = match token {
        "eq" | "==" => "; write `=`",
        "ne" => "; write `!=`",
        "lt" => "; write `<`",
        "le" => "; write `<=`",
        "gt" => "; write `>`",
        "ge" => "; write `>=`",
        "&&" | "AND" => "; write `and`",
        "OR" => "; write `or`",
        "||" => "; write concat(a, b) to join strings, or `or` to join conditions",
        "union" => "; write `|`",
        "intersect" => "; write `a[count(. | b) = count(b)]`",
        "except" => "; write `a[count(. | b) != count(b)]`",
        "is" => "; write `count(a | b) = 1`",
        "idiv" => "; write `floor(a div b)`",
        "to" => "; compare position() with each end of the range",
        "cast" | "castable" | "treat" | "instance" => "; convert with string(), number() or boolean()",
        "<<" | ">>" | "=>" | "!" | "?" | "#" | "otherwise" => "",
        "," => return Some("a sequence `a, b` is not XPath 1.0; join node-sets with `|`".to_owned()),
        _ => return None,
    };
    Some(format!("the operator `{token}` is not XPath 1.0{advice}"))
}

/// For the first token of an operand and the text after it, where XPath 1.0 has no reading of the two.
pub(super) fn expression(token: &str, after: &str) -> Option<String> {
    let what = match (token, after.chars().next()) {
        ("for" | "let", Some('$')) => format!("a `{token}` expression is not XPath 1.0"),
        ("some", Some('$')) => "`some` is not XPath 1.0; write `nodes[condition]`".to_owned(),
        ("every", Some('$')) => "`every` is not XPath 1.0; write `not(nodes[not(condition)])`".to_owned(),
        ("map" | "array", Some('{')) => format!("`{token} {{...}}` is not XPath 1.0"),
        ("(", Some(')')) => "the empty sequence `()` is not XPath 1.0; `/..` is an empty node-set".to_owned(),
        ("[", _) => "an array is not XPath 1.0, and a predicate needs a step before it, as in `*[...]`".to_owned(),
        ("+", _) => "a unary `+` is not XPath 1.0; write number(...)".to_owned(),
        _ => return None,
    };
    Some(what)
}

/// For a name before `(` where a node test must stand.
pub(super) fn node_type(name: &str) -> String {
    if Function::named(name).is_some() {
        format!("a function call as a step is not XPath 1.0; for `path/{name}()` write `{name}(path)`")
    } else {
        function(name)
    }
}

/// For a call of a function that does not exist here.
pub(super) fn function(name: &str) -> String {
    if let Some((_, instead)) = KIND_TESTS.iter().find(|(test, _)| *test == name) {
        return format!("the test `{name}()` is not XPath 1.0; write `{instead}`");
    }
    if name == "if" {
        return "`if` is not XPath 1.0; select with predicates: `a[condition] | b[not(condition)]`".to_owned();
    }
    let local = name.rsplit([':', '}']).next().unwrap_or(name);
    let advice = match Function::named(&local.to_ascii_lowercase().replace('_', "-")) {
        Some(function) => format!("; did you mean {}()?", function.name()),
        None => String::new(),
    };
    format!("the function {} is not XPath 1.0, nor one of the later ones that xpaccel has{advice}", quoted(name))
}
