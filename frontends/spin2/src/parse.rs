//! Turns a line's raw tokens into the grammar's terminals, and parses them.
//!
//! Several symbols have meanings that one token of lookahead cannot tell apart, such as the `:` after a call. The
//! reader knows the open brackets and the kinds of names, and gives each meaning a terminal of its own.

use propfan_frontend::{Diagnostic, Span};
use propfan_ir::Width;
use propfan_spin_core::parse::{
    Context, NameKind, Names, Token, TokenKind, literals, method_from_file, span_of, syntax_error,
};
use propfan_spin_core::syntax::{ExprKind, Line};

use crate::tokens::{COMPARISON, Tok, borrowed, infix, terminal, unary};
use crate::version::Version;
use crate::{Spin2, grammar};

pub fn parse(dialect: &Spin2, context: Context, tokens: &[Token], names: Names) -> Result<Line, Diagnostic> {
    let span = span_of(tokens);
    if context == Context::Header && tokens[0].is("file") && tokens.get(1).is_some_and(|it| it.kind == TokenKind::Text)
    {
        return Err(method_from_file(tokens[0].span));
    }
    let start = span.start as usize;
    let terminals = vec![(start, Tok::Start(context), start)];
    let mut reader = Reader {
        dialect,
        context,
        tokens,
        names,
        terminals,
        open: Vec::new(),
        item: 0,
        root: Root::Other,
        closed: None,
    };
    let mut at = 0;
    while at < tokens.len() {
        at += reader.read(at)?;
    }
    match grammar::LineParser::new().parse(span.file, reader.terminals.into_iter().map(Ok)) {
        Ok(Some(line)) => Ok(line),
        Ok(None) => Err(Diagnostic::error(span, "expected `:=` after this list")),
        Err(error) => {
            let error = syntax_error(error, context, tokens, |word| terminal(word).is_some());
            Err(match spin_habit(context, tokens) {
                Some(hint) => error.with_hint(hint),
                None => error,
            })
        }
    }
}

/// A hint for a faulty line that would have been right in Spin.
fn spin_habit(context: Context, tokens: &[Token]) -> Option<&'static str> {
    if context == Context::Header && tokens.get(1).is_none_or(|second| second.is(":") || second.is("|")) {
        return Some("a method's name is followed by parentheses, even with no parameters");
    }
    tokens.windows(2).filter(|pair| pair[0].span.end == pair[1].span.start).find_map(|pair| {
        Some(match (pair[0].text, pair[1].text) {
            ("=", ">") => "Spin's `=>` is `>=` in Spin2",
            ("=", "<") => "Spin's `=<` is `<=` in Spin2",
            ("~", ">") => "Spin's `~>` is `sar` in Spin2",
            ("|", "<") => "Spin's `|<` is `decod` in Spin2",
            _ => return None,
        })
    })
}

/// What a chain of suffixes starts from.
#[derive(Clone, Copy, PartialEq, Eq)]
enum Root {
    /// Parentheses after it call through a pointer.
    Variable,
    /// BYTE, WORD or LONG: parentheses after it hold data.
    Size,
    Structure,
    Other,
}

struct Reader<'a, 's> {
    dialect: &'a Spin2<'a>,
    context: Context,
    tokens: &'a [Token<'s>],
    names: Names<'a>,
    terminals: Vec<(usize, Tok<'s>, usize)>,
    /// For each open bracket, whether it is a parenthesis, and the root before it.
    open: Vec<(bool, Root)>,
    /// The index of the first token after the last comma outside brackets.
    item: usize,
    root: Root,
    /// The bracket that was closed last.
    closed: Option<(bool, Root)>,
}

impl<'s> Reader<'_, 's> {
    fn push(&mut self, terminal: Tok<'s>, span: Span) {
        self.terminals.push((span.start as usize, terminal, span.end as usize));
    }

    fn last(&self) -> &Tok<'s> {
        &self.terminals[self.terminals.len() - 1].1
    }

    fn is(&self, at: usize, text: &str) -> bool {
        self.tokens.get(at).is_some_and(|token| token.is(text))
    }

    fn follows_operand(&self) -> bool {
        matches!(
            self.last(),
            Tok::Name(_) | Tok::Literal(_) | Tok::Size(_) | Tok::PointerStep(_) | Tok::Mark(")" | "]")
        )
    }

    /// Whether the innermost bracket is a parenthesis after `root`.
    fn is_inside(&self, root: Root) -> bool {
        self.open.last() == Some(&(true, root))
    }

    /// Reads the token at `at`, and says how many it took.
    fn read(&mut self, at: usize) -> Result<usize, Diagnostic> {
        let token = self.tokens[at];
        if self.opens_bare_structure(at) {
            self.push(Tok::Mark("struct"), token.span);
        }
        if let Some((terminal, length)) = self.compound(at) {
            self.push(terminal, span_of(&self.tokens[at..at + length]));
            return Ok(length);
        }
        let terminal = match token.kind {
            TokenKind::Integer(number) => Tok::Literal(ExprKind::Integer(number)),
            TokenKind::Float(bits) => Tok::Literal(ExprKind::Float(bits)),
            TokenKind::Text => return self.text(token).map(|()| 1),
            TokenKind::Special if token.text.starts_with('%') => {
                Tok::Literal(literals::packed(token, self.dialect.charset)?)
            }
            TokenKind::Special => {
                return Err(Diagnostic::error(token.span, "a backquote can only start the text of a `debug`"));
            }
            TokenKind::Word => self.word(at)?,
            _ => self.symbol(at),
        };
        let terminal = self.as_flexspin(at, terminal);
        self.push(terminal, token.span);
        if self.context == Context::Header
            && at == 0
            && self.dialect.conventions.optional_parentheses
            && !self.is(1, "(")
            && !self.is(1, "=")
        {
            ["(", ")"].into_iter().for_each(|mark| self.push(Tok::Mark(mark), token.span));
        }
        Ok(1)
    }

    fn shares_syntax(&self) -> bool {
        self.dialect.conventions.shared_syntax
    }

    /// flexspin needs no STRUCT before `name(members)`.
    fn opens_bare_structure(&self, at: usize) -> bool {
        let starts_item = self.context == Context::Constants && at == self.item && self.open.is_empty();
        self.shares_syntax() && starts_item && self.tokens[at].kind == TokenKind::Word && self.is(at + 1, "(")
    }

    /// What flexspin makes of a token, where official Spin2 has `official` or a syntax error.
    fn as_flexspin(&self, at: usize, official: Tok<'s>) -> Tok<'s> {
        if !self.shares_syntax() {
            return official;
        }
        let has = |text: &str| self.tokens.iter().any(|token| token.is(text));
        let in_statement = self.context == Context::Statement;
        let is_plain_colon = || in_statement && !has("?") && self.open.is_empty();
        match official {
            Tok::Mark("~") if !self.follows_operand() => Tok::Extend(Width::Byte),
            Tok::Mark("~~") if !self.follows_operand() => Tok::Extend(Width::Word),
            Tok::Mark("=") if self.context == Context::Header && at == 1 => Tok::Mark("alias ="),
            Tok::Mark("(") if in_statement && self.opens_list(at) => Tok::Mark("list ("),
            Tok::Mark(":") if self.is(0, "repeat") && is_plain_colon() => Tok::Mark("with"),
            // The pointer may be another object's variable, which looks like a method here.
            Tok::Mark(":") if in_statement && at > 0 && self.is(at - 1, ")") && !self.has_choice() => {
                Tok::Mark("results :")
            }
            Tok::If(false) if at > 0 => Tok::Mark("inner if"),
            Tok::Name(_) if self.is(at, "then") && self.follows_operand() => Tok::Mark("then"),
            _ => borrowed(&self.tokens[at].text.to_ascii_lowercase()).unwrap_or(official),
        }
    }

    /// Whether a colon in the line may belong to a `?` or a LOOKUP.
    fn has_choice(&self) -> bool {
        let mut terminals = self.tokens.iter().filter_map(|token| terminal(&token.text.to_ascii_lowercase()));
        terminals.any(|terminal| matches!(terminal, Tok::Mark("?") | Tok::Lookup(_)))
    }

    /// Whether the parenthesis at `at` holds several values that are returned or assigned.
    fn opens_list(&self, at: usize) -> bool {
        let mut depth = 0;
        let inside = self.tokens[at..].iter().map_while(|token| {
            depth += i32::from(token.is("(") || token.is("[")) - i32::from(token.is(")") || token.is("]"));
            (depth > 0).then_some(depth == 1 && token.is(","))
        });
        matches!(self.last(), Tok::Start(_) | Tok::Assign(None) | Tok::Mark("return")) && { inside }.any(|comma| comma)
    }

    /// A terminal that is made of several tokens.
    fn compound(&self, at: usize) -> Option<(Tok<'s>, usize)> {
        match &self.tokens[at..] {
            [open, step, close, ..] if open.is("[") && close.is("]") && (step.is("++") || step.is("--")) => {
                Some((Tok::PointerStep(if step.is("++") { 1 } else { -1 }), 3))
            }
            [equals, rest @ ..] if self.context == Context::Header && self.shares_syntax() && equals.is("=") => {
                literals::type_hint(rest).map(|(hint, length)| (Tok::Hint(hint), 1 + length))
            }
            [operator, equals, ..] if equals.is("=") && !matches!(self.last(), Tok::Mark(".")) => {
                let text = Some(operator.text.to_ascii_lowercase()).filter(|text| self.is_keyword(at, text))?;
                match self.follows_operand() {
                    true if let Some(Tok::Infix((operator, _))) = borrowed(&text).filter(|_| self.shares_syntax()) => {
                        Some((Tok::Assign(Some(operator)), 2))
                    }
                    true => infix(&text).map(|(operator, _)| (Tok::Assign(Some(operator)), 2)),
                    false => unary(&text).map(|operator| (Tok::Apply(operator), 2)),
                }
            }
            _ => None,
        }
    }

    fn symbol(&mut self, at: usize) -> Tok<'s> {
        let text = self.tokens[at].text;
        let in_constants = self.context == Context::Constants && self.open.is_empty();
        let touches_name = at > 0 && self.tokens[at - 1].span.end == self.tokens[at].span.start;
        let special = match text {
            "#" if in_constants && at == self.item => "restart #",
            // flexspin still takes Spin's `object#constant`.
            "#" if touches_name && matches!(self.last(), Tok::Name(_)) => ".",
            "[" if in_constants && self.is(self.item, "#") => "step [",
            "." if self.is_inside(Root::Structure) && self.is(at + 2, "[") => "bits .",
            "^" if matches!(self.context, Context::Header | Context::Variables) && !self.follows_operand() => {
                "pointer ^"
            }
            ":" if self.context != Context::Header
                && matches!(self.last(), Tok::Mark(")"))
                && self.closed == Some((true, Root::Variable)) =>
            {
                "results :"
            }
            "$" | "$$" if self.context == Context::Operands => return Tok::Name(text.into()),
            _ => "",
        };
        match text {
            "(" | "[" => {
                let root = if self.follows_operand() { self.root } else { Root::Other };
                self.open.push((text == "(", if text == "[" && root != Root::Other { Root::Variable } else { root }));
            }
            ")" | "]" => {
                self.closed = self.open.pop();
                self.root = self.closed.filter(|_| text == "]").map_or(Root::Other, |(_, root)| root);
            }
            "," if self.open.is_empty() => self.item = at + 1,
            _ => {}
        }
        if special.is_empty() { terminal(text).unwrap_or(Tok::Mark(text)) } else { Tok::Mark(special) }
    }

    fn word(&mut self, at: usize) -> Result<Tok<'s>, Diagnostic> {
        let token = self.tokens[at];
        let lower = token.text.to_ascii_lowercase();
        let is_member = matches!(self.last(), Tok::Mark("." | "bits ."));
        let keyword = terminal(&lower).filter(|_| self.is_keyword(at, &lower));
        if !is_member {
            self.check_version(at, &lower)?;
            self.root = match (&keyword, self.last()) {
                (Some(Tok::Size(_)), _) => Root::Size,
                (Some(Tok::Mark("reg" | "field")), _) => Root::Variable,
                (None, Tok::Mark("struct")) => Root::Structure,
                (None, _) if (self.names)(&lower) == NameKind::Other => Root::Variable,
                _ => Root::Other,
            };
        }
        Ok(match keyword {
            Some(Tok::Size(width))
                if self.is_inside(Root::Size)
                    && matches!(self.last(), Tok::Mark("(" | ","))
                    && !self.is(at + 1, "[") =>
            {
                Tok::ItemSize(width)
            }
            Some(size @ Tok::Size(_)) => size,
            // Members have names of their own, and so has an object in another language.
            Some(keyword) if !is_member && !self.is_inside(Root::Structure) => keyword,
            _ => Tok::Name(token.text.replace(|character: char| character == '`' || character.is_whitespace(), "")),
        })
    }

    /// Whether a word or symbol that some version reserves has its meaning here.
    fn is_keyword(&self, at: usize, lower: &str) -> bool {
        if !self.dialect.gives_way(lower) {
            return self.dialect.version.has(lower) && !lower.starts_with('$');
        }
        match self.context {
            Context::Statement | Context::Labels => (self.names)(lower) == NameKind::Undeclared,
            Context::Header | Context::Variables => false,
            // No names are known yet, so the neighbours must tell: a name is never next to an operand.
            _ if infix(lower).is_some() => self.follows_operand(),
            _ if Version::adding(lower).is_some() => {
                self.tokens.get(at + 1).is_some_and(|next| next.kind != TokenKind::Symbol || next.is("("))
            }
            _ => unary(lower).is_some() && at + 1 < self.tokens.len() && !self.is(at + 1, "=") && !self.is(at + 1, ","),
        }
    }

    /// Explains a word that would be a keyword under a later version.
    fn check_version(&self, at: usize, lower: &str) -> Result<(), Diagnostic> {
        let is_keyword = match self.context {
            Context::Statement => (self.names)(lower) == NameKind::Undeclared && lower != "movbyts",
            Context::Constants => {
                lower == "struct" && self.tokens.get(at + 1).is_some_and(|it| it.kind == TokenKind::Word)
            }
            _ => false,
        };
        match Version::adding(lower).filter(|&needed| is_keyword && needed > self.dialect.version) {
            Some(Version(needed)) => {
                let Token { text, span, .. } = self.tokens[at];
                let error = Diagnostic::error(span, format!("`{text}` is not defined before Spin2 version {needed}"));
                Err(error.with_hint(format!("start the file with `{{Spin2_v{needed}}}`")))
            }
            None => Ok(()),
        }
    }

    /// Where flexspin takes a string for its first character, or for the zero that ends it.
    fn wants_one_character(&self, last: &Tok, codes: &[u8]) -> bool {
        let is_operand = matches!(last, Tok::Assign(_)) || matches!(last, Tok::Infix((_, COMPARISON)));
        codes.is_empty() || is_operand && self.context == Context::Statement
    }

    /// A string is a list of its characters, and `@"..."` is short for `string("...")`.
    fn text(&mut self, token: Token<'s>) -> Result<(), Diagnostic> {
        let mut codes = self.dialect.charset.encode(token.unquoted());
        let marks = match &self.terminals[..] {
            [.., (_, Tok::Mark(":" | "="), _)]
                if self.context == Context::Object
                    && !self.terminals.iter().any(|it| matches!(it.1, Tok::FileName(_))) =>
            {
                self.push(Tok::FileName(token.unquoted()), token.span);
                return Ok(());
            }
            [.., (_, Tok::Mark("@"), _)] => 1,
            [.., (_, Tok::Mark("@"), _), (_, Tok::Mark("\\"), _)] => {
                codes = literals::unescape(token, self.dialect.charset)?;
                2
            }
            [.., (_, Tok::Mark("string"), _), (_, Tok::Mark("("), _)] => 0,
            [.., (_, last, _)] if self.dialect.conventions.loose_strings && self.wants_one_character(last, &codes) => {
                codes.resize(1, 0);
                0
            }
            _ if codes.is_empty() => return Err(Diagnostic::error(token.span, "an empty string has no value")),
            _ => 0,
        };
        if marks > 0 {
            self.terminals.truncate(self.terminals.len() + 1 - marks);
            let last = self.terminals.len() - 1;
            // An escape may give a zero, which `string` would refuse.
            self.terminals[last].1 = if marks == 1 { Tok::Mark("string") } else { Tok::Size(Width::Byte) };
            codes.extend((marks == 2).then_some(0));
            self.push(Tok::Mark("("), token.span);
        }
        for (index, code) in codes.into_iter().enumerate() {
            if index > 0 {
                self.push(Tok::Mark(","), token.span);
            }
            self.push(Tok::Literal(ExprKind::Character(code)), token.span);
        }
        if marks > 0 {
            self.push(Tok::Mark(")"), token.span);
            self.closed = None;
        }
        Ok(())
    }
}

/// The first colon outside brackets that is not part of a `? :`.
pub fn arm_colon(tokens: &[Token]) -> Option<usize> {
    let (mut depth, mut questions) = (0, 0);
    tokens.iter().position(|token| {
        depth += i32::from(token.is("(") || token.is("[")) - i32::from(token.is(")") || token.is("]"));
        if depth == 0 {
            questions += i32::from(token.is("?")) - i32::from(token.is(":"));
        }
        questions < 0
    })
}
