//! XPath's functions.

use super::Dialect;
use super::numbers::Number;
use super::text::nested;
use super::translator::{Focus, Result, Term, Text, Translator, not, truth};
use crate::xpath::ast::{Expr, ExprKind, Function, Start};
use crate::xpath::number;

const MAX_ALPHABET: usize = 200;
/// Before 3.46, SQLite's parser has a small stack.
const MAX_NESTED_CALLS: usize = 6;

impl Translator<'_> {
    pub fn call(&mut self, function: Function, args: &[Expr], focus: &Focus, at: usize) -> Result<Term> {
        let context = Expr { kind: ExprKind::Path(Start::Context, Vec::new()), at };
        let arg = args.first().unwrap_or(&context);
        let refused = match function {
            Function::Id => "id",
            Function::Lang => "lang",
            Function::LowerCase => "lower-case",
            Function::UpperCase => "upper-case",
            Function::Matches => "matches",
            Function::Replace => "replace",
            Function::StringJoin => "string-join",
            Function::Min => "min",
            Function::Max => "max",
            Function::Avg => "avg",
            Function::Last => return Ok(Term::Number(focus.last.clone())),
            Function::Position => return Ok(Term::Number(focus.position.clone())),
            Function::True | Function::False => return Ok(Term::Boolean(truth(function == Function::True))),
            Function::Boolean => return Ok(Term::Boolean(self.boolean(arg, focus)?)),
            Function::Not => return Ok(Term::Boolean(not(&self.boolean(arg, focus)?))),
            Function::Number | Function::Abs | Function::Floor | Function::Ceiling | Function::Round => {
                let number = self.number(arg, focus)?;
                return Ok(Term::Number(match function {
                    Function::Number => number,
                    Function::Abs => self.absolute(&number),
                    _ => self.rounded(function, number),
                }));
            }
            Function::Count
            | Function::Sum
            | Function::Exists
            | Function::Empty
            | Function::Name
            | Function::LocalName
            | Function::NamespaceUri => return self.of_nodes(function, arg, focus),
            Function::Substring => return self.substring(args, focus),
            _ => {
                let args = if args.is_empty() { std::slice::from_ref(arg) } else { args };
                let texts = args.iter().map(|arg| self.text(arg, focus)).collect::<Result<Vec<_>>>()?;
                return self.of_strings(function, &texts, at);
            }
        };
        Err(self.refuse(at, &format!("the function `{refused}`")))
    }

    fn text(&mut self, expr: &Expr, focus: &Focus) -> Result<Text> {
        let term = self.term(expr, focus)?;
        self.as_text(term, expr.at)
    }

    fn of_nodes(&mut self, function: Function, arg: &Expr, focus: &Focus) -> Result<Term> {
        let set = self.nodes(arg, focus)?;
        let node = &set.node;
        let name = match function {
            Function::Count => return Ok(Term::Number(Number::count(nested(&set.query("count(*)"))))),
            Function::Sum => return Ok(Term::Number(self.sum(&set))),
            Function::Exists => return Ok(Term::Boolean(set.any(None))),
            Function::Empty => return Ok(Term::Boolean(not(&set.any(None)))),
            Function::Name => format!("(coalesce(nullif({node}.prefix, '') || ':', '') || {node}.name)"),
            Function::LocalName => format!("{node}.name"),
            _ => format!("{node}.namespace"),
        };
        let sql = if set.is_context() { name } else { format!("coalesce({}, '')", set.first(&name)) };
        // No name starts as a number does.
        let number = (function != Function::NamespaceUri).then(|| self.constant(f64::NAN));
        Ok(Term::Text(Text { sql, constant: None, number }))
    }

    fn of_strings(&mut self, function: Function, texts: &[Text], at: usize) -> Result<Term> {
        let find = self.dialect.either("instr", "strpos");
        let (a, b) = (texts[0].sql.as_str(), texts.get(1).map_or("", |text| &text.sql));
        let sql = match function {
            Function::StringLength => return Ok(Term::Number(Number::count(format!("CAST(length({a}) AS bigint)")))),
            Function::Contains => return Ok(Term::Boolean(format!("{find}({a}, {b}) > 0"))),
            Function::StartsWith => return Ok(Term::Boolean(format!("{find}({a}, {b}) = 1"))),
            Function::EndsWith => {
                let formula = |[a, b]: [&str; 2]| format!("substr({a}, length({a}) - length({b}) + 1) = {b}");
                return Ok(Term::Boolean(self.with([a, b], formula)));
            }
            Function::Concat => format!("({})", texts.iter().map(|text| &*text.sql).collect::<Vec<_>>().join(" || ")),
            Function::SubstringBefore => {
                self.with([a, b], |[a, b]| format!("coalesce(substr({a}, 1, nullif({find}({a}, {b}), 0) - 1), '')"))
            }
            Function::SubstringAfter => self
                .with([a, b], |[a, b]| format!("coalesce(substr({a}, nullif({find}({a}, {b}), 0) + length({b})), '')")),
            Function::NormalizeSpace => {
                let number = texts[0].number.clone();
                return Ok(Term::Text(Text { number, ..Text::computed(self.normalize_space(a)) }));
            }
            Function::Translate => self.translate(texts, at)?,
            _ => return Ok(Term::Text(texts[0].clone())),
        };
        Ok(Term::Text(Text::computed(sql)))
    }

    /// In SQLite each space becomes a pair of marks, and the marks that meet within a run cancel.
    fn normalize_space(&self, text: &str) -> String {
        match self.dialect {
            Dialect::Postgres => format!(r"btrim(regexp_replace({text}, E'[ \t\n\r]+', ' ', 'g'), ' ')"),
            Dialect::Sqlite => {
                let changes = [
                    "char(9), ' '",
                    "char(10), ' '",
                    "char(13), ' '",
                    "' ', char(1, 2)",
                    "char(2, 1), ''",
                    "char(1, 2), ' '",
                ];
                format!("trim({})", changes.iter().fold(text.to_owned(), |sql, pair| format!("replace({sql}, {pair})")))
            }
        }
    }

    /// SQLite replaces one character after another, which is wrong if a later step changes an earlier one's result.
    fn translate(&mut self, texts: &[Text], at: usize) -> Result<String> {
        if self.dialect == Dialect::Postgres {
            return Ok(format!("translate({}, {}, {})", texts[0].sql, texts[1].sql, texts[2].sql));
        }
        let refused = || self.refuse(at, "in SQLite, `translate` with computed, long or overlapping alphabets");
        let (from, to) = texts[1].constant.as_ref().zip(texts[2].constant.as_ref()).ok_or_else(refused)?;
        if from.chars().count() > MAX_ALPHABET {
            return Err(refused());
        }
        let (mut to, mut seen, mut changes) = (to.chars(), Vec::new(), Vec::<(char, Option<char>)>::new());
        for (old, new) in from.chars().map(|old| (old, to.next())) {
            if !seen.contains(&old) && new != Some(old) {
                if changes.iter().any(|&(_, made)| made == Some(old)) {
                    return Err(refused());
                }
                changes.push((old, new));
            }
            seen.push(old);
        }
        let (text, dialect) = (&texts[0].sql, self.dialect);
        if changes.len() <= MAX_NESTED_CALLS {
            return Ok(changes.into_iter().fold(text.clone(), |sql, (old, new)| {
                let [old, new] = [Some(old), new].map(|c| dialect.string(&String::from_iter(c)));
                format!("replace({sql}, {old}, {new})")
            }));
        }
        // The characters that are removed come last, where `substr` of the new ones is empty.
        let old = dialect.string(&changes.iter().map(|change| change.0).collect::<String>());
        let new = dialect.string(&changes.iter().filter_map(|change| change.1).collect::<String>());
        let (steps, count) = (self.alias("steps"), changes.len());
        Ok(nested(&format!(
            "WITH RECURSIVE {steps}(i, s) AS (SELECT 1, {text} UNION ALL\n\
             SELECT i + 1, replace(s, substr({old}, i, 1), substr({new}, i, 1)) FROM {steps} WHERE i <= {count})\n\
             SELECT s FROM {steps} WHERE i > {count}"
        )))
    }

    fn substring(&mut self, args: &[Expr], focus: &Focus) -> Result<Term> {
        let text = self.text(&args[0], focus)?.sql;
        let mut bounds = Vec::new();
        for arg in &args[1..] {
            let bound = self.number(arg, focus)?.constant;
            bounds.push(number::round(bound.ok_or_else(|| self.refuse(arg.at, "`substring` at a computed place"))?));
        }
        let end = bounds.get(1).map_or(f64::INFINITY, |length| bounds[0] + length);
        // Neither database holds a longer string. NaN stays NaN, and so gives the empty one.
        let [start, end] = [bounds[0], end].map(|bound| bound.clamp(1.0, f64::from(1 << 30)));
        let sql = if start < end { format!("substr({text}, {start}, {})", end - start) } else { "''".to_owned() };
        Ok(Term::Text(Text::computed(sql)))
    }
}
