//! Nests statements into blocks.

use std::rc::Rc;

use propfan_frontend::{Diagnostic, Span};

use super::ast::*;
use super::line::{self, Line};
use super::reader::{Extent, Reader};
use super::token::{Key, Lexeme, Token};

const NESTING_LIMIT: usize = 100;

/// A block whose end has not been seen.
pub struct Open {
    /// The keyword that began it: `[` for a short anonymous routine, and `then` for the rest of a line after `if`.
    key: Key,
    span: Span,
}

/// What ends a block, or a part of one.
pub enum Closer {
    /// `end` and the word after it.
    End(Option<Key>),
    Next(Option<Name>),
    Loop(Option<Test>),
    Else,
    ElseIf,
    Case(Vec<Bounds>),
    Catch(Option<Expr>),
    Bracket,
    /// The `=>` before a short anonymous function's result.
    Arrow,
    LineEnd,
    FileEnd,
}

impl Closer {
    fn fits(&self, open: Key) -> bool {
        use Key::*;
        match self {
            Self::End(None) => !matches!(open, Program | LeftBracket | Then),
            Self::End(Some(Type | Class)) => matches!(open, Class | Type | Union | Interface),
            Self::End(Some(word)) => *word == open,
            Self::Next(_) => open == For,
            Self::Loop(_) => open == Do,
            Self::Else | Self::ElseIf => matches!(open, If | Then),
            Self::Case(_) => open == Select,
            Self::Catch(_) => open == Try,
            Self::Bracket | Self::Arrow => open == LeftBracket,
            Self::LineEnd => open == Then,
            Self::FileEnd => open == Program,
        }
    }
}

enum Item {
    Statement(StatementKind),
    Closer(Closer),
    /// An error has been reported.
    Broken,
}

fn declaration(declaration: Declaration) -> Item {
    Item::Statement(StatementKind::Declaration(declaration))
}

impl Reader<'_> {
    pub fn program(&mut self) -> Block {
        self.block(Key::Program, self.peek().span).0
    }

    fn enter(&mut self, key: Key, span: Span) {
        if self.open.len() >= NESTING_LIMIT {
            self.errors.push(Diagnostic::error(span, format!("blocks are nested more than {NESTING_LIMIT} deep")));
            self.skip_to_file_end();
        }
        self.open.push(Open { key, span });
    }

    /// Reads up to a closer that fits `key`. One that is missing is reported, and stands as a bare `end`.
    fn block(&mut self, key: Key, span: Span) -> (Block, Closer) {
        self.enter(key, span);
        let mut statements = Vec::new();
        let closer = loop {
            match self.item(key) {
                (Item::Statement(kind), span) => statements.push(Statement { kind, span }),
                (Item::Broken, _) => {}
                (Item::Closer(closer), _) if closer.fits(key) => break closer,
                (Item::Closer(Closer::End(None)), span) => {
                    statements.push(Statement { kind: StatementKind::Stop, span })
                }
                (Item::Closer(closer), at) if self.open.iter().any(|open| closer.fits(open.key)) => {
                    if key != Key::Then {
                        self.report_unclosed();
                    }
                    self.passed_on = Some((closer, at));
                    break Closer::End(None);
                }
                (Item::Closer(_), at) => {
                    let text = self.source.text[at.range()].to_lowercase();
                    self.report_mismatch(Diagnostic::error(at, format!("this `{text}` has no block to belong to")));
                }
            }
        };
        self.open.pop();
        (statements, closer)
    }

    fn report_unclosed(&mut self) {
        let Some(&Open { key, span }) = self.open.last() else { return };
        let wanted = match key {
            Key::For => "next".into(),
            Key::Do => "loop".into(),
            Key::While => "wend".into(),
            Key::LeftBracket => "]".into(),
            _ => format!("end {}", key.text()),
        };
        self.report_mismatch(Diagnostic::error(span, format!("this `{}` has no `{wanted}`", key.text())));
    }

    /// After one error, a block that does not match is more likely its echo than another mistake.
    fn report_mismatch(&mut self, error: Diagnostic) {
        if self.errors.is_empty() {
            self.errors.push(error);
        }
    }

    fn item(&mut self, inside: Key) -> (Item, Span) {
        if let Some((closer, span)) = self.passed_on.take() {
            return (Item::Closer(closer), span);
        }
        while self.eat(Key::Colon) || (inside != Key::Then && self.eat(Key::LineEnd)) {}
        let mut span = self.peek().span;
        if let Some(label) = self.label() {
            return (Item::Statement(StatementKind::Label(label)), span);
        }
        if let Some(closer) = self.keyword_closer(inside, &mut span) {
            return (Item::Closer(closer), span);
        }
        if self.eat(Key::If) {
            return (self.conditional(span), span);
        }
        let in_class = matches!(inside, Key::Class | Key::Type | Key::Union);
        let tokens = self.gather(if in_class { Extent::Field } else { Extent::Statement });
        let (first, whole) =
            (tokens.first().and_then(Lexeme::possible_key), tokens.last().map_or(span, |last| span.to(last.span)));
        let line = match tokens.as_slice() {
            [Lexeme { token: Token::Integer(_), .. }] if inside == Key::Then => self.parse_as(Key::Goto, span, tokens),
            _ if in_class && self.is_member_without_dim(&tokens) => self.parse_as(Key::Dim, span, tokens),
            _ => self.parse(tokens),
        };
        match line.map_or(Item::Broken, |line| self.finish(line, first, span)) {
            closer @ Item::Closer(_) => (closer, span),
            item => (item, whole),
        }
    }

    /// `x, y as integer`, or `as integer x, y`.
    fn is_member_without_dim(&self, tokens: &[Lexeme]) -> bool {
        let is_name = |token: &Lexeme| {
            token.name().is_some() && !matches!(token.possible_key(), Some(Key::Def | Key::Implements))
        };
        match tokens {
            [first, ..] if first.is(Key::As) => true,
            [name, .., before_type, _] if name.name().is_some() && before_type.is(Key::As) => {
                is_name(name) || tokens.len() == 3
            }
            [name, rest @ ..] => is_name(name) && rest.iter().any(|token| token.is(Key::As)),
            [] => false,
        }
    }

    fn label(&mut self) -> Option<Name> {
        let Lexeme { token, span } = self.peek();
        let label = match token {
            _ if !self.at_line_start() => return None,
            Token::Integer(number) => line::line_number(*number, *span),
            // `name: more` is a call, unless something jumps there.
            Token::Name(name) if self.ahead(2).is(Key::LineEnd) || self.survey.jump_targets.contains(&name.key) => {
                self.ahead(1).is(Key::Colon).then(|| name.clone())?
            }
            _ => return None,
        };
        self.advance();
        Some(label)
    }

    /// The closers that need no grammar.
    fn keyword_closer(&mut self, inside: Key, span: &mut Span) -> Option<Closer> {
        let closer = match self.peek().possible_key()? {
            Key::LineEnd => return Some(Closer::LineEnd),
            Key::FileEnd => return Some(Closer::FileEnd),
            Key::End => return Some(self.end(span)),
            Key::EndIf => Closer::End(Some(Key::If)),
            Key::Wend => Closer::End(Some(Key::While)),
            Key::Else => Closer::Else,
            Key::ElseIf if inside == Key::If && !self.ahead(1).is(Key::Equal) => Closer::ElseIf,
            Key::RightBracket => Closer::Bracket,
            Key::GreaterEqual => Closer::Arrow,
            _ => return None,
        };
        self.advance();
        Some(closer)
    }

    fn end(&mut self, span: &mut Span) -> Closer {
        self.advance();
        if self.at_statement_end() || self.peek().is(Key::RightParen) {
            return Closer::End(None);
        }
        let word = self.advance();
        *span = span.to(word.span);
        Closer::End(Some(word.possible_key().unwrap_or(Key::End)))
    }

    /// Reads the rest of the block that `line` begins, if it begins one.
    fn finish(&mut self, line: Line, first: Option<Key>, span: Span) -> Item {
        Item::Statement(match line {
            Line::Statement(statement) => statement,
            Line::Next(variable) => return Item::Closer(Closer::Next(variable)),
            Line::Loop(test) => return Item::Closer(Closer::Loop(test)),
            Line::Case(tests) => return Item::Closer(Closer::Case(tests)),
            Line::Catch(variable) => return Item::Closer(Closer::Catch(variable)),
            Line::For(header) => self.for_loop(header, span),
            Line::Do(before) => {
                let (body, closer) = self.block(Key::Do, span);
                let after = if let Closer::Loop(test) = closer { test } else { None };
                StatementKind::Loop { kind: LoopKind::Do, before, body, after }
            }
            Line::While(condition) => {
                let before = Some(Test { condition, is_until: false });
                StatementKind::Loop { kind: LoopKind::While, before, body: self.block(Key::While, span).0, after: None }
            }
            Line::Select(value) => self.select(value, span),
            Line::Try => self.try_catch(span),
            Line::Routine(header) => return declaration(Declaration::Routine(self.routine(header))),
            Line::Class(name, kind) => {
                let body = self.block(first.unwrap_or(Key::Class), span).0;
                return declaration(Declaration::Class { name, kind, body });
            }
            Line::Enum(name) => return declaration(self.enumeration(name, span)),
            Line::Assembly { is_shared: true } => return declaration(Declaration::SharedAssembly(self.assembly(span))),
            Line::Assembly { is_shared: false } => StatementKind::Assembly(self.assembly(span)),
            Line::Members(_) | Line::Parameters(_) | Line::Value(..) => return Item::Broken,
        })
    }

    fn for_loop(&mut self, header: Box<For>, span: Span) -> StatementKind {
        let (body, closer) = self.block(Key::For, span);
        if let Closer::Next(Some(name)) = closer
            && name.key != header.variable.key
        {
            let message = format!("`next {name}` does not match `for {}`", header.variable);
            self.report_mismatch(
                Diagnostic::error(name.span, message).with_label(header.variable.span, "the loop's variable"),
            );
        }
        StatementKind::For(header, body)
    }

    fn select(&mut self, value: Expr, span: Span) -> StatementKind {
        let (before, mut closer) = self.block(Key::Select, span);
        if let Some(stray) = before.iter().find(|statement| !matches!(statement.kind, StatementKind::Label(_))) {
            self.report_mismatch(Diagnostic::error(stray.span, "expected `case` after `select case`"));
        }
        let mut cases = Vec::new();
        while let Closer::Case(tests) = closer {
            let body;
            (body, closer) = self.block(Key::Select, span);
            cases.push(Case { tests, body });
        }
        StatementKind::Select { value, cases }
    }

    fn try_catch(&mut self, span: Span) -> StatementKind {
        let (body, closer) = self.block(Key::Try, span);
        let Closer::Catch(variable) = closer else {
            self.report_mismatch(Diagnostic::error(span, "this `try` has no `catch`"));
            return StatementKind::Try { body, variable: None, handler: Vec::new() };
        };
        let (handler, closer) = self.block(Key::Try, span);
        if matches!(closer, Closer::Catch(_)) {
            self.report_mismatch(Diagnostic::error(span, "this `try` has more than one `catch`"));
        }
        StatementKind::Try { body, variable, handler }
    }

    fn routine(&mut self, header: Routine) -> Rc<Routine> {
        let is_sub = matches!(&header.signature.results, Results::Listed(results) if results.is_empty());
        let (body, _) = self.block(if is_sub { Key::Sub } else { Key::Function }, header.name.span);
        Rc::new(Routine { body: Body::Statements(body), ..header })
    }

    fn enumeration(&mut self, name: Option<Name>, span: Span) -> Declaration {
        let mut members = Vec::new();
        loop {
            while self.eat(Key::Colon) || self.eat(Key::LineEnd) {}
            if self.peek().name().is_none() {
                self.expect_end(Key::Enum, span);
                return Declaration::Enum { name, members };
            }
            let tokens = self.gather(Extent::Statement);
            if let Some(Line::Members(more)) = self.parse_as(Key::Members, span, tokens) {
                members.extend(more);
            }
        }
    }

    /// Reads the `end` of a block that holds no statements.
    pub fn expect_end(&mut self, key: Key, span: Span) {
        if !(self.peek().is(Key::End) && self.end(&mut self.peek().span.clone()).fits(key)) {
            self.report_mismatch(Diagnostic::error(span, format!("this `{0}` has no `end {0}`", key.text())));
        }
    }

    /// Reads what follows `if`.
    fn conditional(&mut self, span: Span) -> Item {
        let Some(condition) = self.condition(span) else { return Item::Broken };
        let has_then = self.eat(Key::Then);
        if self.at_line_end() || self.peek().is(Key::Colon) {
            return Item::Statement(self.chain(condition, Key::If, span));
        }
        if has_then {
            return Item::Statement(self.chain(condition, Key::Then, span));
        }
        let body = self.simple_arm(span);
        let otherwise = if self.eat(Key::Else) { self.simple_arm(span) } else { Vec::new() };
        Item::Statement(StatementKind::If { arms: vec![(condition, body)], otherwise })
    }

    /// The one statement of an `if` without `then`.
    fn simple_arm(&mut self, span: Span) -> Block {
        self.enter(Key::Then, span);
        let (item, span) = self.item(Key::Then);
        self.open.pop();
        match item {
            Item::Statement(kind) => return vec![Statement { kind, span }],
            Item::Closer(Closer::End(None)) => return vec![Statement { kind: StatementKind::Stop, span }],
            Item::Closer(_) => self.report_mismatch(Diagnostic::error(span, "expected a statement in this `if`")),
            Item::Broken => {}
        }
        Vec::new()
    }

    fn condition(&mut self, span: Span) -> Option<Expr> {
        let tokens = self.gather(Extent::Condition);
        let condition = self.expression(span, tokens).map_err(|error| self.errors.push(error)).ok();
        if condition.is_none() {
            self.rest_of_line();
        }
        condition
    }

    /// The arms of an `if` in block form (`key` is `if`) or on one line (`then`).
    fn chain(&mut self, first: Expr, mut key: Key, span: Span) -> StatementKind {
        let (mut arms, mut condition) = (Vec::new(), Some(first));
        loop {
            let (body, closer) = self.block(key, span);
            arms.extend(condition.map(|condition| (condition, body)));
            let otherwise = match closer {
                Closer::Else if !self.eat(Key::If) => match self.begins_last_statement(key) {
                    true => self.simple_arm(span),
                    false => self.last_arm(key, span),
                },
                Closer::Else | Closer::ElseIf => {
                    condition = self.condition(span);
                    self.eat(Key::Then);
                    if self.begins_last_statement(key) {
                        key = Key::Then;
                    }
                    continue;
                }
                _ => Vec::new(),
            };
            return StatementKind::If { arms, otherwise };
        }
    }

    /// Whether a statement follows on the line of a block's `else`, and so ends the `if`.
    fn begins_last_statement(&self, key: Key) -> bool {
        key == Key::If && self.else_takes_one_statement && !self.at_statement_end()
    }

    fn last_arm(&mut self, key: Key, span: Span) -> Block {
        let (body, closer) = self.block(key, span);
        if matches!(closer, Closer::Else | Closer::ElseIf) {
            match self.open.last() {
                Some(outer) if outer.key == Key::Then => self.passed_on = Some((closer, span)),
                _ => self.report_mismatch(Diagnostic::error(span, "this `if` goes on after its `else`")),
            }
        }
        body
    }

    /// Reads an anonymous routine that has statements in it.
    pub fn lambda(&mut self) -> Lexeme {
        let span = self.peek().span;
        let routine = if self.eat(Key::LeftBracket) {
            self.short_lambda(span)
        } else {
            let tokens = std::iter::from_fn(|| (!self.at_statement_end()).then(|| self.advance())).collect();
            match self.parse(tokens) {
                Some(Line::Routine(header)) => Some(self.routine(header)),
                _ => None,
            }
        };
        Lexeme { token: routine.map_or(Token::Key(Key::Nil), Token::Lambda), span }
    }

    /// `[parameters: statements : => result]`
    fn short_lambda(&mut self, span: Span) -> Option<Rc<Routine>> {
        let tokens = std::iter::from_fn(|| (!self.at_statement_end()).then(|| self.advance())).collect();
        let Line::Parameters(parameters) = self.parse_as(Key::LeftBracket, span, tokens)? else { return None };
        let (mut body, closer) = self.block(Key::LeftBracket, span);
        let mut header = line::routine(Name::new("sub", span), parameters, Results::Listed(Vec::new()));
        if matches!(closer, Closer::Arrow) {
            self.enter(Key::LeftBracket, span);
            let tokens = self.gather(Extent::Statement);
            while self.eat(Key::LineEnd) {}
            if !self.eat(Key::RightBracket) {
                self.report_unclosed();
            }
            self.open.pop();
            let Line::Value(value, ty) = self.parse_as(Key::Value, span, tokens)? else { return None };
            header.name = Name::new("function", span);
            header.signature.results = ty.map_or(Results::Implied, |ty| Results::Listed(vec![ty]));
            body.push(line::returning(value));
        }
        Some(Rc::new(Routine { body: Body::Statements(body), ..header }))
    }
}
