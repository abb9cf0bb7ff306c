//! Tokens to syntax tree, by recursive descent. Only brackets recurse; chains are read in loops.

use super::ast::{Arithmetic, Comparison, Expr, ExprKind, Function, NodeTest, Qualifier, Start, Step};
use super::error::{XPathError, quoted};
use super::lexer::{Lexer, Token};
use super::{unsupported, with_stack};
use crate::model::Axis;

const MAX_BYTES: usize = 1 << 20;
/// How many parentheses, predicates and calls may be open at once.
const MAX_NESTING: usize = 256;

type Parsed<T> = Result<T, XPathError>;

pub(crate) fn parse(text: &str) -> Parsed<Expr> {
    let mut parser = Parser::new(text)?;
    let expr = parser.or()?;
    if parser.token != Token::End {
        return Err(parser.expected_operator("an operator or the end"));
    }
    Ok(expr)
}

/// Parses a node test that stands alone. The empty one is `node()`.
pub(crate) fn parse_node_test(text: &str) -> Parsed<NodeTest> {
    let mut parser = Parser::new(text)?;
    let test = if parser.token == Token::End { NodeTest::Node } else { parser.node_test()? };
    if parser.token != Token::End {
        return Err(parser.expected("only a node test, such as `name`, `*` or `text()`"));
    }
    Ok(test)
}

struct Parser<'a> {
    text: &'a str,
    lexer: Lexer<'a>,
    /// The first token that is not yet used, and where it starts.
    token: Token<'a>,
    at: usize,
    nesting: usize,
}

impl<'a> Parser<'a> {
    fn new(text: &'a str) -> Parsed<Parser<'a>> {
        if text.len() > MAX_BYTES {
            let message = "the expression is longer than the limit of 1 MiB; pass long strings as variables";
            return Err(XPathError::limit(text, MAX_BYTES, message));
        }
        let mut lexer = Lexer::new(text);
        let (token, at) = lexer.next()?;
        Ok(Parser { text, lexer, token, at, nesting: 0 })
    }

    fn advance(&mut self) -> Parsed<()> {
        (self.token, self.at) = self.lexer.next()?;
        Ok(())
    }

    /// The current token as it is written.
    fn spelling(&self) -> &'a str {
        &self.text[self.at..self.lexer.offset()]
    }

    /// Moves past the token if it is written as `spelling`.
    fn eat(&mut self, spelling: &str) -> Parsed<bool> {
        let found = self.spelling() == spelling;
        if found {
            self.advance()?;
        }
        Ok(found)
    }

    fn is_followed_by(&self, text: &str) -> bool {
        self.lexer.upcoming().starts_with(text)
    }

    /// Whether the token is a name that is applied to arguments, as a function or a node type is.
    fn is_applied(&self) -> bool {
        matches!(self.token, Token::Name(_, Some(_))) && self.is_followed_by("(") && !self.is_followed_by("(:")
    }

    fn is_call(&self) -> bool {
        self.is_applied() && !matches!(self.spelling(), "node" | "text" | "comment" | "processing-instruction")
    }

    fn error(&self, message: impl Into<String>) -> XPathError {
        XPathError::new(self.text, self.at, message)
    }

    fn expected(&self, wanted: &str) -> XPathError {
        self.error(match self.token {
            Token::End => format!("expected {wanted}, but the expression ends"),
            Token::Symbol("(:") => unsupported::COMMENT.to_owned(),
            _ => format!("expected {wanted}, found {}", quoted(self.spelling())),
        })
    }

    /// The error for a token that follows a whole operand.
    fn expected_operator(&self, wanted: &str) -> XPathError {
        unsupported::operator(self.spelling()).map_or_else(|| self.expected(wanted), |message| self.error(message))
    }

    /// Parses what stands between the current token, which is an opening bracket, and `close`.
    fn bracketed<T>(&mut self, close: &str, content: impl FnOnce(&mut Self) -> Parsed<T>) -> Parsed<T> {
        if self.nesting == MAX_NESTING {
            let message = format!("the expression is nested deeper than the limit of {MAX_NESTING} levels");
            return Err(XPathError::limit(self.text, self.at, message));
        }
        self.advance()?;
        self.nesting += 1;
        let content = with_stack(|| content(self))?;
        self.nesting -= 1;
        if !self.eat(close)? {
            return Err(self.expected_operator(&format!("`{close}`")));
        }
        Ok(content)
    }

    /// `operand (separator operand)*`, for an operator that is alone on its level.
    fn list(
        &mut self,
        separator: &str,
        operand: fn(&mut Self) -> Parsed<Expr>,
        kind: fn(Vec<Expr>) -> ExprKind,
    ) -> Parsed<Expr> {
        let first = operand(self)?;
        if self.spelling() != separator {
            return Ok(first);
        }
        let at = first.at;
        let mut operands = vec![first];
        while self.eat(separator)? {
            operands.push(operand(self)?);
        }
        Ok(Expr { kind: kind(operands), at })
    }

    /// `operand (operator operand)*`, for operators that share a level.
    fn chain<O: Operator>(&mut self, operators: &[O], operand: fn(&mut Self) -> Parsed<Expr>) -> Parsed<Expr> {
        let first = operand(self)?;
        let mut rest = Vec::new();
        while let Some(&operator) = operators.iter().find(|operator| operator.spelling() == self.spelling()) {
            self.advance()?;
            rest.push((operator, operand(self)?));
        }
        Ok(if rest.is_empty() { first } else { Expr { at: first.at, kind: O::chain(Box::new(first), rest) } })
    }

    /// `OrExpr ::= AndExpr ('or' AndExpr)*`
    fn or(&mut self) -> Parsed<Expr> {
        self.list("or", Self::and, ExprKind::Or)
    }

    /// `AndExpr ::= EqualityExpr ('and' EqualityExpr)*`
    fn and(&mut self) -> Parsed<Expr> {
        self.list("and", Self::equality, ExprKind::And)
    }

    /// `EqualityExpr ::= RelationalExpr (('=' | '!=') RelationalExpr)*`
    fn equality(&mut self) -> Parsed<Expr> {
        self.chain(&[Comparison::Equal, Comparison::NotEqual], Self::relation)
    }

    /// `RelationalExpr ::= AdditiveExpr (('<' | '<=' | '>' | '>=') AdditiveExpr)*`
    fn relation(&mut self) -> Parsed<Expr> {
        use Comparison::{Greater, GreaterOrEqual, Less, LessOrEqual};
        self.chain(&[Less, LessOrEqual, Greater, GreaterOrEqual], Self::sum)
    }

    /// `AdditiveExpr ::= MultiplicativeExpr (('+' | '-') MultiplicativeExpr)*`
    fn sum(&mut self) -> Parsed<Expr> {
        self.chain(&[Arithmetic::Add, Arithmetic::Subtract], Self::product)
    }

    /// `MultiplicativeExpr ::= UnaryExpr (('*' | 'div' | 'mod') UnaryExpr)*`
    fn product(&mut self) -> Parsed<Expr> {
        self.chain(&[Arithmetic::Multiply, Arithmetic::Divide, Arithmetic::Modulo], Self::unary)
    }

    /// `UnaryExpr ::= '-'* PathExpr ('|' PathExpr)*`
    fn unary(&mut self) -> Parsed<Expr> {
        let at = self.at;
        let mut signs = 0;
        while self.eat("-")? {
            signs += 1;
        }
        let operand = self.list("|", Self::path, ExprKind::Union)?;
        Ok(match signs {
            0 => operand,
            _ if signs % 2 == 1 => Expr { kind: ExprKind::Negate(Box::new(operand)), at },
            _ => Expr { kind: ExprKind::Call(Function::Number, vec![operand]), at },
        })
    }

    /// `PathExpr ::= '/' | (Step | FilterExpr)? (('/' | '//') Step)*`, and not empty.
    fn path(&mut self) -> Parsed<Expr> {
        let at = self.at;
        let mut steps = Vec::new();
        if let Some(message) = unsupported::expression(self.spelling(), self.lexer.upcoming()) {
            return Err(self.error(message));
        }
        let start = if self.eat("/")? {
            if matches!(self.token, Token::Symbol("(" | "/" | "//") | Token::Variable(..)) || self.starts_step() {
                steps.push(self.step()?);
            }
            Start::Root
        } else if self.token == Token::Symbol("//") {
            Start::Root
        } else if self.starts_step() && !self.is_call() {
            steps.push(self.step()?);
            Start::Context
        } else {
            let filter = self.filter()?;
            if !matches!(self.token, Token::Symbol("/" | "//")) {
                return Ok(filter);
            }
            Start::Expr(Box::new(filter))
        };
        while let Token::Symbol(separator @ ("/" | "//")) = self.token {
            if separator == "//" {
                steps.push(any_node(Axis::DescendantOrSelf, self.at));
            }
            self.advance()?;
            steps.push(self.step()?);
        }
        Ok(Expr { kind: ExprKind::Path(start, steps), at })
    }

    fn starts_step(&self) -> bool {
        matches!(self.token, Token::Name(..) | Token::Symbol("." | ".." | "@"))
    }

    /// `Step ::= '.' | '..' | (AxisName '::' | '@')? NodeTest Predicate*`
    fn step(&mut self) -> Parsed<Step> {
        let axis = match self.token {
            Token::Symbol(".") => return self.abbreviated_step(Axis::Itself),
            Token::Symbol("..") => return self.abbreviated_step(Axis::Parent),
            Token::Symbol("(") | Token::Variable(..) => return Err(self.error(unsupported::EXPRESSION_AS_STEP)),
            Token::Symbol("@") => self.advance().map(|()| Axis::Attribute)?,
            Token::Name(..) if self.is_followed_by("::") => self.axis()?,
            Token::Name(..) => Axis::Child,
            _ => return Err(self.expected("a step, such as `name`, `*`, `@name` or `text()`")),
        };
        let at = self.at;
        Ok(Step { axis, test: self.node_test()?, predicates: self.predicates()?, at })
    }

    fn abbreviated_step(&mut self, axis: Axis) -> Parsed<Step> {
        let (step, dots) = (any_node(axis, self.at), self.spelling());
        self.advance()?;
        if self.token == Token::Symbol("[") {
            let axis = axis.name();
            return Err(self.error(format!("a predicate on `{dots}` is not XPath 1.0; write `{axis}::node()[...]`")));
        }
        Ok(step)
    }

    /// `AxisName '::'`
    fn axis(&mut self) -> Parsed<Axis> {
        let Some(axis) = Axis::ALL.into_iter().find(|axis| axis.name() == self.spelling()) else {
            let axes = Axis::ALL.map(Axis::name).join(", ");
            return Err(self.error(format!("{} is not an axis; the axes are {axes}", quoted(self.spelling()))));
        };
        self.advance()?;
        self.advance()?;
        Ok(axis)
    }

    /// `NodeTest ::= NameTest | NodeType '(' ')' | 'processing-instruction' '(' Literal ')'`
    fn node_test(&mut self) -> Parsed<NodeTest> {
        let Token::Name(qualifier, local) = self.token.clone() else {
            return Err(self.expected("a node test, such as `name`, `*` or `text()`"));
        };
        if !self.is_applied() {
            self.advance()?;
            return Ok(NodeTest::Name(qualifier, local.map(str::to_owned)));
        }
        let mut test = match self.spelling() {
            "node" => NodeTest::Node,
            "text" => NodeTest::Text,
            "comment" => NodeTest::Comment,
            "processing-instruction" => NodeTest::Instruction(None),
            name => return Err(self.error(unsupported::node_type(name))),
        };
        self.advance()?;
        self.advance()?;
        match (&mut test, &self.token) {
            (NodeTest::Instruction(target), Token::Literal(name)) => {
                *target = Some((*name).to_owned());
                self.advance()?;
            }
            (NodeTest::Instruction(_), Token::Name(Qualifier::None, _)) => {
                return Err(self.error("a target without quotes is not XPath 1.0; put it in quotes"));
            }
            _ => {}
        }
        if !self.eat(")")? {
            return Err(self.expected("`)`"));
        }
        Ok(test)
    }

    /// `('[' Expr ']')*`
    fn predicates(&mut self) -> Parsed<Vec<Expr>> {
        let mut predicates = Vec::new();
        while self.token == Token::Symbol("[") {
            predicates.push(self.bracketed("]", Self::or)?);
        }
        Ok(predicates)
    }

    /// `FilterExpr ::= PrimaryExpr Predicate*`
    fn filter(&mut self) -> Parsed<Expr> {
        let at = self.at;
        let primary = self.primary()?;
        let predicates = self.predicates()?;
        if predicates.is_empty() {
            return Ok(primary);
        }
        Ok(Expr { kind: ExprKind::Filter(Box::new(primary), predicates), at })
    }

    /// `PrimaryExpr ::= VariableReference | '(' Expr ')' | Literal | Number | FunctionCall`
    fn primary(&mut self) -> Parsed<Expr> {
        let at = self.at;
        let kind = match &self.token {
            Token::Symbol("(") => return self.bracketed(")", Self::or),
            Token::Name(..) => return self.call(),
            Token::Variable(qualifier, name) => ExprKind::Variable(qualifier.clone(), (*name).to_owned()),
            Token::Literal(text) => ExprKind::Literal((*text).to_owned()),
            Token::Number(value) => ExprKind::Number(*value),
            _ => return Err(self.expected("an expression")),
        };
        self.advance()?;
        Ok(Expr { kind, at })
    }

    /// `FunctionCall ::= FunctionName '(' (Expr (',' Expr)*)? ')'`
    fn call(&mut self) -> Parsed<Expr> {
        let (at, name) = (self.at, self.spelling());
        let function = Function::named(name).ok_or_else(|| self.error(unsupported::function(name)))?;
        self.advance()?;
        let arguments = self.bracketed(")", |parser| {
            let mut arguments = Vec::new();
            if parser.token != Token::Symbol(")") {
                arguments.push(parser.or()?);
                while parser.eat(",")? {
                    arguments.push(parser.or()?);
                }
            }
            Ok(arguments)
        })?;
        let (found, arity) = (arguments.len(), function.arity());
        if !arity.contains(&found) {
            let wanted = match arity.into_inner() {
                (0, 0) => "no arguments".to_owned(),
                (1, 1) => "1 argument".to_owned(),
                (least, usize::MAX) => format!("at least {least} arguments"),
                (least, most) if least == most => format!("{least} arguments"),
                (least, most) => format!("{least} or {most} arguments"),
            };
            return Err(XPathError::new(self.text, at, format!("{name}() takes {wanted}, not {found}")));
        }
        Ok(Expr { kind: ExprKind::Call(function, arguments), at })
    }
}

fn any_node(axis: Axis, at: usize) -> Step {
    Step { axis, test: NodeTest::Node, predicates: Vec::new(), at }
}

/// An operator that shares its level of precedence with others.
trait Operator: Copy {
    fn spelling(self) -> &'static str;
    fn chain(first: Box<Expr>, rest: Vec<(Self, Expr)>) -> ExprKind;
}

impl Operator for Comparison {
    fn spelling(self) -> &'static str {
        self.symbol()
    }

    fn chain(first: Box<Expr>, rest: Vec<(Self, Expr)>) -> ExprKind {
        ExprKind::Compare(first, rest)
    }
}

impl Operator for Arithmetic {
    fn spelling(self) -> &'static str {
        self.symbol()
    }

    fn chain(first: Box<Expr>, rest: Vec<(Self, Expr)>) -> ExprKind {
        ExprKind::Arithmetic(first, rest)
    }
}
