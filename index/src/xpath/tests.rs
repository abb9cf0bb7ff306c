//! The parser, from text to tree or error.

use rand::rngs::StdRng;
use rand::seq::IndexedRandom;
use rand::{Rng, SeedableRng};

use super::ast::{Expr, ExprKind, Start};
use super::{parse, parse_node_test};

/// The tree, unabbreviated and with every operator in parentheses.
fn written(expr: &Expr) -> String {
    let joined = |parts: &[Expr], separator| parts.iter().map(written).collect::<Vec<_>>().join(separator);
    let bracketed = |parts: &[Expr]| parts.iter().map(|part| format!("[{}]", written(part))).collect::<String>();
    let link = |symbol, operand| format!(" {symbol} {}", written(operand));
    match &expr.kind {
        ExprKind::Or(parts) => format!("({})", joined(parts, " or ")),
        ExprKind::And(parts) => format!("({})", joined(parts, " and ")),
        ExprKind::Union(parts) => format!("({})", joined(parts, " | ")),
        ExprKind::Compare(first, rest) => {
            format!("({}{})", written(first), rest.iter().map(|(op, e)| link(op.symbol(), e)).collect::<String>())
        }
        ExprKind::Arithmetic(first, rest) => {
            format!("({}{})", written(first), rest.iter().map(|(op, e)| link(op.symbol(), e)).collect::<String>())
        }
        ExprKind::Negate(operand) => format!("(-{})", written(operand)),
        ExprKind::Path(start, steps) => {
            let start = match start {
                Start::Root => "/".to_owned(),
                Start::Context => String::new(),
                Start::Expr(expr) => format!("({})/", written(expr)),
            };
            let steps = steps.iter().map(|s| format!("{}::{}{}", s.axis.name(), s.test, bracketed(&s.predicates)));
            start + &steps.collect::<Vec<_>>().join("/")
        }
        ExprKind::Filter(primary, predicates) => format!("({}){}", written(primary), bracketed(predicates)),
        ExprKind::Literal(text) => format!("'{text}'"),
        ExprKind::Number(value) => value.to_string(),
        ExprKind::Variable(qualifier, name) => format!("${qualifier}{name}"),
        ExprKind::Call(function, arguments) => format!("{}({})", function.name(), joined(arguments, ", ")),
    }
}

#[test]
fn expressions_parse_as_the_grammar_says() {
    let cases = [
        ("/", "/"),
        ("//a/@b", "/descendant-or-self::node()/child::a/attribute::b"),
        (".//..", "self::node()/descendant-or-self::node()/parent::node()"),
        ("ancestor :: p:* [1] [ 2 ]", "ancestor::p:*[1][2]"),
        ("1 or 2 and 3 = 4 < 5 + 6 * -7", "(1 or (2 and (3 = (4 < (5 + (6 * (-7)))))))"),
        ("1 - 2 + 3 != 4 = 5", "((1 - 2 + 3) != 4 = 5)"),
        ("--1 - ---.5", "(number(1) - (-0.5))"),
        ("-a|b", "(-(child::a | child::b))"),
        ("* * *", "(child::* * child::*)"),
        ("div div div mod(2)", "(child::div div child::div mod 2)"),
        ("or or and and or", "(child::or or (child::and and child::or))"),
        ("a-b -c", "(child::a-b - child::c)"),
        ("4div 2.", "(4 div 2)"),
        ("text/text ()/node/if/for", "child::text/child::text()/child::node/child::if/child::for"),
        ("processing-instruction( \"t\" )", "child::processing-instruction('t')"),
        ("/ | /a", "(/ | /child::a)"),
        ("/ = 1", "(/ = 1)"),
        ("(a)[1]/b", "((child::a)[1])/child::b"),
        ("id('x')//b", "(id('x'))/descendant-or-self::node()/child::b"),
        ("*:a/Q{ urn:x }b/@Q{}*/Q", "child::*:a/child::Q{urn:x}b/attribute::Q{}*/child::Q"),
        ("concat($v, $p:v, $Q{u}v, \"it's\")", "concat($v, $p:v, $Q{u}v, 'it's')"),
        ("größe/名前", "child::größe/child::名前"),
    ];
    for (text, expected) in cases {
        assert_eq!(written(&parse(text).unwrap()), expected, "{text}");
    }
}

#[test]
fn errors_point_at_the_fault() {
    let cases = [
        ("", 0, "expected an expression"),
        ("a/", 2, "expected a step"),
        ("/ /a", 2, "expected a step"),
        ("a[1", 3, "expected `]`"),
        ("a b", 2, "expected an operator"),
        ("8 div2", 2, "found `div2`"),
        ("/ * 2", 4, "expected an operator"),
        ("a['x]", 2, "no closing '"),
        ("a[.=“x”]", 4, "straight quotes"),
        ("p: a", 2, "right after `p:`"),
        ("*:*", 2, "right after `*:`"),
        ("Q{u", 3, "expected `}`"),
        ("$ v", 1, "variable"),
        ("a/sibling::b", 2, "not an axis"),
        ("1 + substring('a')", 4, "takes 2 or 3 arguments, not 1"),
        ("fn:starts_with(a, b)", 0, "did you mean starts-with()?"),
    ];
    for (text, offset, cause) in cases {
        let error = parse(text).unwrap_err();
        assert!(error.to_string().contains(cause), "{error}");
        assert_eq!((error.offset(), error.is_limit()), (offset, false), "{text}");
    }
}

#[test]
fn later_syntax_is_named_as_such() {
    let cases = "for $x in a return $x; let $x := 1 return $x; some $x in a satisfies $x; if (a) then b else c; \
        a eq b; a[1 to 3]; (1, 2); (); a except b; a || b; a ! b; a << b; a => f(); a instance of b; 1e3; 'a''b'; +1; \
        a/(b|c); /(a); a/string(); a/$v; .[a]; a/element(); a (: why :); (: why :) a; map {}; [1]; tokenize(a); \
        xs:integer(a); processing-instruction(a)";
    for text in cases.split("; ") {
        let error = parse(text).unwrap_err().to_string();
        assert!(error.contains("not XPath 1.0"), "{error}");
    }
}

#[test]
fn the_caret_stands_under_the_fault() {
    let shown = |text: &str| parse(text).unwrap_err().to_string().split_once('\n').unwrap().1.to_owned();
    assert_eq!(shown("名/é\n]"), "  名/é ]\n       ^");
    let side = "a/".repeat(24);
    assert_eq!(shown(&format!("b/{side}]{side}")), format!("  ...{side}]{}...\n  {:51}^", &side[..47], ""));
}

#[test]
fn a_node_test_parses_alone() {
    for text in ["node()", "*", "a", "p:a", "p:*", "*:a", "Q{u}a", "comment()", "processing-instruction('t')"] {
        assert_eq!(parse_node_test(text).unwrap().to_string(), text);
    }
    assert_eq!(parse_node_test("").unwrap().to_string(), "node()");
    for text in ["a/b", "@a", "a[1]", "child::a", "last()"] {
        assert!(parse_node_test(text).is_err(), "{text}");
    }
}

#[test]
fn nesting_and_length_are_limited() {
    let check = || {
        for (open, close) in [("(", ")"), ("a[", "]"), ("1 or 1 and 1 = 1 < 1 + 1 * -a | id(", ")[1]/a")] {
            let nested = |levels| parse(&format!("{}1{}", open.repeat(levels), close.repeat(levels)));
            let deepest = nested(256).unwrap();
            assert_eq!(deepest.clone().at, deepest.at);
            assert!(nested(257).unwrap_err().is_limit());
        }
    };
    std::thread::Builder::new().stack_size(2 << 20).spawn(check).unwrap().join().unwrap();
    for link in ["a or ", "a|", "1+", "a/", "-", "(a)=", "a[1]/"] {
        assert!(parse(&(link.repeat(100_000) + "a")).is_ok(), "{link}");
    }
    assert!(parse(&"a".repeat(1 << 20)).is_ok());
    assert!(parse(&"é".repeat((1 << 19) + 1)).unwrap_err().is_limit());
}

#[test]
fn any_run_of_tokens_is_refused_or_reads_back() {
    let tokens: Vec<_> =
        "a é * / // . .. @ ( ) [ ] :: : , | - = < 1 '' ' $ Q{ } or div self text not".split(' ').collect();
    let mut random = StdRng::seed_from_u64(5);
    let mut accepted = 0;
    for _ in 0..50_000 {
        let text: String = (0..random.random_range(1..8)).map(|_| *tokens.choose(&mut random).unwrap()).collect();
        match parse(&text) {
            Ok(expr) => {
                assert_eq!(written(&parse(&written(&expr)).unwrap()), written(&expr), "{text}");
                accepted += 1;
            }
            Err(error) => assert!(text.is_char_boundary(error.offset())),
        }
    }
    assert!(accepted > 1_000);
}
