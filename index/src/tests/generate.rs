//! Random expressions over the names and values of the random documents.

use rand::prelude::*;

use super::walk::VALUES;
use crate::Axis;

pub const NODE_TESTS: [&str; 16] = [
    "node()",
    "*",
    "a",
    "b",
    "c",
    "d",
    "x",
    "p:a",
    "p:*",
    "*:a",
    "p",
    "missing",
    "text()",
    "comment()",
    "processing-instruction()",
    "processing-instruction('a')",
];

pub struct Generator(pub StdRng);

impl Generator {
    fn pick(&mut self, choices: &[&'static str]) -> &'static str {
        choices.choose(&mut self.0).unwrap()
    }

    /// Fills one of the templates: `P` is a path, `N` a node-set, `E` any expression, `C` a predicate, `V` a literal, `K` a
    /// small number and `O` a comparison.
    fn one_of(&mut self, templates: &[&'static str], depth: u32) -> String {
        let (template, below) = (self.pick(templates), depth.saturating_sub(1));
        let part = |symbol| match symbol {
            'P' => self.path(below),
            'N' => self.nodes(below),
            'E' => self.any(below),
            'C' => self.predicate(below),
            'V' => format!("'{}'", self.pick(&VALUES)),
            'K' => self.pick(&["1", "1", "2", "2", "3", "0", "2.5", "$n"]).to_owned(),
            'O' => self.pick(&["=", "=", "=", "!=", "<", "<=", ">", ">="]).to_owned(),
            other => other.to_string(),
        };
        template.chars().map(part).collect()
    }

    fn step(&mut self, depth: u32) -> String {
        let mut step = match self.0.random_range(0..10) {
            0 => return self.pick(&["..", "."]).to_owned(),
            1..5 => self.pick(&["a", "a", "b", "b", "c", "d", "*", "*", "@x", "@*", "text()", "node()"]).to_owned(),
            5..8 => format!(
                "{}::{}",
                Axis::ALL.choose(&mut self.0).unwrap().name(),
                self.pick(&["*", "node()", "a", "b", "d"])
            ),
            _ => format!("{}::{}", Axis::ALL.choose(&mut self.0).unwrap().name(), self.pick(&NODE_TESTS)),
        };
        while depth > 0 && self.0.random_bool(0.35) {
            step += &format!("[{}]", self.predicate(depth));
        }
        step
    }

    pub fn path(&mut self, depth: u32) -> String {
        let mut path = self.step(depth);
        while self.0.random_bool(0.4) {
            path = path + self.pick(&["/", "/", "/", "//"]) + &self.step(depth);
        }
        path
    }

    fn nodes(&mut self, depth: u32) -> String {
        if depth == 0 || self.0.random_bool(0.5) {
            return self.path(depth);
        }
        let templates = ["//P", "/r/P", "(N | N)", "(N)[C]", "(N)[C]/P", "(N | N)/P", "id(E)"];
        self.one_of(&templates, depth)
    }

    pub fn predicate(&mut self, depth: u32) -> String {
        let templates = [
            "K",
            "K",
            "last()",
            "last() - 1",
            "position() O K",
            "K O position()",
            "position() O last() div 2",
            "position() > 1 and position() < last()",
            "position() mod 2 = 0",
            "position() O K and E",
            "position() = K or E",
            "position() O E",
            "position() O K or position() O last() - K",
            "count(. | //P) O count(N)",
            "@x O (P | //P)",
            "(following::b | P)/d",
            "N",
            "N",
            "N",
            "not(N)",
            "N O V",
            "@x = V",
            "d = V",
            ". = V",
            "N O N",
            "N O K",
            "count(N) O K",
            "@x = preceding::*/@x",
            "@* = ancestor::*/@a",
            "@x = descendant::*/@a",
            "preceding::*/@a = N",
            "@x O following-sibling::*/@x",
            "sum(N) O K",
            "N and N",
            "N or N",
            "E",
            "E",
            "E O E",
        ];
        self.one_of(&templates, depth)
    }

    fn any(&mut self, depth: u32) -> String {
        if depth == 0 {
            return self
                .one_of(&["P", "P", "P", "V", "K", "name()", "position()", "true()", "string()", "count(P)"], 0);
        }
        let templates = [
            "N",
            "N",
            "(E O E)",
            "(E O E O E)",
            "(E and E)",
            "(E or E)",
            "(E + E)",
            "(E mod E * E)",
            "(-E)",
            "not(E)",
            "boolean(E)",
            "count(N)",
            "sum(N)",
            "avg(N)",
            "min(N)",
            "max(N)",
            "number(E)",
            "floor(E)",
            "string(E)",
            "string-length(E)",
            "contains(E, E)",
            "contains(., V)",
            "starts-with(E, E)",
            "concat(E, E)",
            "name(N)",
            "local-name(N)",
            "namespace-uri(N)",
            "string-join(N, V)",
            "substring-before(E, E)",
            "substring-after(E, V)",
            "normalize-space(E)",
            "lang(V)",
            "exists(N)",
            "empty(N)",
        ];
        self.one_of(&templates, depth)
    }

    pub fn query(&mut self) -> String {
        let templates = [
            "//P",
            "//*[C]",
            "//node()[C]",
            "//a[C]",
            "/r/*[C]",
            "/r/P",
            "/r/*/*[C]/P",
            "//b[C][C]/P",
            "//@*[C]",
            "(//P)[C]",
            "//*/P",
            "//*[local-name() = 'a'][C]",
            "//P/@*[local-name() = 'x' and E]",
            "//*/preceding::*[position() O K][C]",
            "//*/ancestor::*[position() O K]",
            "//P | //P",
            "count(//P)",
            "string(//P)",
            "E",
            "//*[E O E]",
            "//namespace::*[C]",
            "//*[string(E) < name(N)]",
            "/r/*[@x = V]/P",
            "/r/a[d = V][C]",
            "//b[*/@x = V or C]",
            "/r/*/@x[. = V]",
        ];
        let depth = self.0.random_range(2..4);
        self.one_of(&templates, depth)
    }
}
