//! Finds the parts of a line: `label condition mnemonic operands effects`, or a label and a directive.
//!
//! Which words are mnemonics depends on the chip's table, so the parts are found by position and not by a grammar.
//! What lies between the commas goes to the host's own parser.

use std::ops::Range;

use propfan_frontend::{Conventions, Diagnostic, Span};
use propfan_ir::{Chip, Width};
use propfan_isa::Condition;
use propfan_isa::p2::{self, Update};

use crate::keywords::{self, Keyword};
use crate::syntax::{
    Choice, Directive, Effects, Encoding, Instruction, Item, Label, Line, Operand, Prefix, Statement, Term, is_local,
};

/// A token as the source has it. A string keeps its quotes, and a local label its `:` or `.`.
#[derive(Clone, Copy, Debug)]
pub struct Token<'a> {
    pub text: &'a str,
    pub span: Span,
}

type Parsed<T> = Result<T, Diagnostic>;

/// `expressions` parses a range of the tokens, never an empty one. It gives one expression, or several where a string
/// has several characters.
pub fn parse_line<E>(
    chip: Chip,
    conventions: &Conventions,
    tokens: &[Token],
    expressions: &mut dyn FnMut(Range<usize>) -> Parsed<Vec<E>>,
) -> Parsed<Line<E>> {
    Parser { chip, conventions, tokens, expressions }.line()
}

struct Parser<'a, E> {
    chip: Chip,
    conventions: &'a Conventions,
    tokens: &'a [Token<'a>],
    expressions: &'a mut dyn FnMut(Range<usize>) -> Parsed<Vec<E>>,
}

fn is_name(text: &str) -> bool {
    text.trim_start_matches([':', '.']).starts_with(|c: char| c.is_alphabetic() || c == '_')
}

/// Three hexadecimal digits are how people write a register.
fn is_plain_number(text: &str) -> bool {
    match text.strip_prefix('$') {
        Some(digits) => matches!(digits.len(), 1 | 2) && digits != "$",
        None => text.starts_with(|c: char| c.is_ascii_digit() || matches!(c, '%' | '"')),
    }
}

impl<'a, E> Parser<'a, E> {
    fn text(&self, at: usize) -> &'a str {
        self.tokens.get(at).map_or("", |token| token.text)
    }

    fn keyword(&self, at: usize) -> Option<Keyword> {
        keywords::keyword(self.chip, self.text(at))
    }

    /// An empty range has the place of the token before it.
    fn span(&self, range: &Range<usize>) -> Span {
        let last = self.tokens.get(range.end.saturating_sub(1)).map_or_else(Span::default, |token| token.span);
        if range.is_empty() { last } else { self.tokens[range.start].span.to(last) }
    }

    fn error<T>(&self, range: Range<usize>, message: impl Into<String>) -> Parsed<T> {
        Err(Diagnostic::error(self.span(&range), message))
    }

    /// Steps over the first token of `range` if it is `text`.
    fn take(&self, range: &mut Range<usize>, text: &str) -> bool {
        let found = range.start < range.end && self.text(range.start).eq_ignore_ascii_case(text);
        range.start += usize::from(found);
        found
    }

    fn line(&mut self) -> Parsed<Line<E>> {
        let mut rest = 0..self.tokens.len();
        if let Some(choice) = self.choice()? {
            return Ok(Line { label: None, statement: Statement::Choice(choice), span: self.tokens[0].span });
        }
        if self.take(&mut rest, "%namesp") {
            if rest.len() > 1 || rest.clone().any(|at| !is_name(self.text(at))) {
                return self.error(rest, "`%namesp` takes one name, or none");
            }
            let name = rest.next().map(|at| self.text(at).to_owned());
            return Ok(Line { label: None, statement: Statement::Namespace(name), span: self.tokens[0].span });
        }
        let label = self.label(&mut rest);
        if rest.is_empty() {
            return Ok(Line { label, statement: Statement::Empty, span: self.span(&rest) });
        }
        let mut condition = None;
        if let Some(Keyword::Condition(mut found)) = self.keyword(rest.start) {
            rest.start += 1;
            if let Some(Keyword::Condition(second)) = self.keyword(rest.start)
                && self.conventions.conditions_combine
            {
                found = found.and(second);
                rest.start += 1;
            }
            condition = Some(found);
            if rest.is_empty() {
                return Ok(Line { label, statement: Statement::Condition(found), span: self.span(&rest) });
            }
        }
        let at = rest.start;
        rest.start += 1;
        let statement = match (self.keyword(at), condition) {
            (None, _) => return Err(self.unknown_word(at, label.is_some() && condition.is_none())),
            (Some(Keyword::Mnemonic(mnemonic)), _) => {
                Statement::Instruction(self.instruction(condition.unwrap_or(Condition::ALWAYS), mnemonic, rest)?)
            }
            (Some(Keyword::SetClock), _) if rest.is_empty() => {
                Statement::SetClock(condition.unwrap_or(Condition::ALWAYS))
            }
            (Some(Keyword::SetClock), _) => return self.error(rest, "`asmclk` takes no operands"),
            (_, Some(_)) | (Some(Keyword::Condition(_)), _) => {
                return self.error(at..at + 1, "expected an instruction after the condition");
            }
            (Some(Keyword::Data { width, must_fit }), _) => {
                Statement::Data { width, must_fit, items: self.items(width, rest)? }
            }
            (Some(Keyword::File), _) => Statement::File(self.file_name(rest)?),
            (Some(Keyword::Directive(directive)), _) => self.directive(directive, rest)?,
            (Some(Keyword::Ditto), _) if rest.len() == 1 && self.take(&mut rest, "end") => Statement::DittoEnd,
            (Some(Keyword::Ditto), _) => Statement::Ditto(self.term(rest)?),
        };
        Ok(Line { label, statement, span: self.tokens[at].span })
    }

    fn choice(&mut self) -> Parsed<Option<Choice<E>>> {
        let (word, rest) = (self.text(0).to_ascii_lowercase(), 1..self.tokens.len());
        Ok(Some(match (word.strip_prefix('%').unwrap_or(&word), rest.is_empty()) {
            ("if", false) => Choice::If(self.term(rest)?),
            ("elseif", false) => Choice::ElseIf(Some(self.term(rest)?)),
            ("else", true) => Choice::ElseIf(None),
            ("end", true) if word != "end" || self.chip == Chip::P2 => Choice::End,
            ("end", true) if !self.conventions.end_can_be_a_label => Choice::EndOrLabel,
            _ => return Ok(None),
        }))
    }

    fn label(&self, rest: &mut Range<usize>) -> Option<Label> {
        let first = self.text(0);
        let (name, length) = if matches!(first, ":" | ".") && is_name(self.text(1)) {
            (format!("{first}{}", self.text(1)), 2)
        } else {
            let is_label = match self.keyword(0) {
                None => is_name(first),
                Some(_) if !keywords::is_soft(self.chip, first) => false,
                Some(Keyword::Directive(Directive::Align(_) | Directive::OrgHub)) => self.keyword(1).is_some(),
                Some(_) => self.keyword(1).is_some() || self.tokens.len() == 1,
            };
            (is_label.then(|| first.to_owned())?, 1)
        };
        rest.start = length;
        self.take(rest, ":");
        Some(Label { name, span: self.span(&(0..length)) })
    }

    /// In `mvo x, y` it is what passed for a label that is wrong.
    fn unknown_word(&self, at: usize, after_label: bool) -> Diagnostic {
        let reads_as_operand = !is_name(self.text(at)) || matches!(self.text(at + 1), "" | ",");
        let at = if after_label && reads_as_operand && !is_local(self.text(0)) { 0 } else { at };
        let Token { text, span } = self.tokens[at];
        if !is_name(text) {
            return Diagnostic::error(span, format!("expected a label, data or an instruction, but found `{text}`"));
        }
        let other = if self.chip == Chip::P1 { Chip::P2 } else { Chip::P1 };
        let error = Diagnostic::error(span, format!("`{text}` is not a {} instruction or directive", self.chip.name()));
        match keywords::keyword(other, text) {
            Some(_) => error.with_hint(format!("it is {} assembly", other.name())),
            None => error.with_suggestion(text, keywords::statement_words(self.chip)),
        }
    }

    /// The parts between commas that no bracket encloses.
    fn split(&self, range: Range<usize>) -> Vec<Range<usize>> {
        let (mut parts, mut start, mut depth) = (Vec::new(), range.start, 0);
        for at in range.clone() {
            match self.text(at) {
                "(" | "[" => depth += 1,
                ")" | "]" => depth -= 1,
                "," if depth <= 0 => parts.push(std::mem::replace(&mut start, at + 1)..at),
                _ => {}
            }
        }
        if !range.is_empty() {
            parts.push(start..range.end);
        }
        parts
    }

    /// Takes a final `[...]` off `range`, and gives what is inside.
    fn take_brackets(&self, range: &mut Range<usize>) -> Option<Range<usize>> {
        let close = range.clone().next_back().filter(|&last| self.text(last) == "]")?;
        let mut depth = 0;
        let open = range.clone().rev().find(|&at| {
            depth += i32::from(self.text(at) == "]") - i32::from(self.text(at) == "[");
            depth == 0
        })?;
        range.end = open;
        Some(open + 1..close)
    }

    fn terms(&mut self, range: Range<usize>) -> Parsed<Vec<Term<E>>> {
        if range.is_empty() {
            return self.error(range, "expected a value after this");
        }
        let span = self.span(&range);
        let name = Some(self.text(range.start)).filter(|text| range.len() == 1 && is_name(text));
        let literal = Some(self.text(range.start)).filter(|text| range.len() == 1 && is_plain_number(text));
        let term =
            |expression| Term { expression, span, name: name.map(str::to_owned), literal: literal.map(str::to_owned) };
        Ok((self.expressions)(range)?.into_iter().map(term).collect())
    }

    fn term(&mut self, range: Range<usize>) -> Parsed<Term<E>> {
        match <[_; 1]>::try_from(self.terms(range.clone())?) {
            Ok([term]) => Ok(term),
            Err(_) => self.error(range, "expected one value, but a string has one for each character"),
        }
    }

    fn items(&mut self, width: Width, range: Range<usize>) -> Parsed<Vec<Item<E>>> {
        let mut parts = self.split(range);
        parts.pop_if(|last| last.start == last.end);
        let mut items = Vec::new();
        let mut usual = width;
        for mut part in parts {
            let mut encoding = Encoding::Fixed(usual);
            if let Some(width) = Width::ALL.into_iter().find(|width| self.take(&mut part, width.name())) {
                encoding = Encoding::Fixed(width);
                // In the official P1 assembler a size holds for the rest of the line.
                if self.chip == Chip::P1 && self.conventions.item_size_lasts {
                    usual = width;
                }
            } else if self.chip == Chip::P2 && self.take(&mut part, "fvar") {
                encoding = Encoding::Variable { signed: false };
            } else if self.chip == Chip::P2 && self.take(&mut part, "fvars") {
                encoding = Encoding::Variable { signed: true };
            }
            let count = self.take_brackets(&mut part).map(|count| self.term(count)).transpose()?;
            for value in self.terms(part)? {
                items.push(Item { encoding, value, count: None });
                encoding = Encoding::Fixed(usual);
            }
            if let Some(last) = items.last_mut() {
                last.count = count;
            }
        }
        Ok(items)
    }

    fn file_name(&self, range: Range<usize>) -> Parsed<String> {
        let unquote =
            |part: Range<usize>| self.text(part.start).strip_prefix('"')?.strip_suffix('"').filter(|_| part.len() == 1);
        match self.split(range.clone()).into_iter().map(unquote).collect::<Option<String>>() {
            Some(name) if !name.is_empty() => Ok(name),
            _ => self.error(range, "expected a file name in quotes"),
        }
    }

    fn directive(&mut self, directive: Directive, range: Range<usize>) -> Parsed<Statement<E>> {
        let (least, most) = match directive {
            Directive::Org | Directive::OrgHub => (0, 2),
            Directive::Reserve | Directive::Fit => (0, 1),
            Directive::OrgFill => (1, 1),
            Directive::OrgFrozen | Directive::Align(_) => (0, 0),
        };
        let parts = self.split(range.clone());
        if !(least..=most).contains(&parts.len()) {
            let problem = if parts.len() < least { "needs an address" } else { "has too many arguments" };
            let message = format!("`{}` {problem}", self.text(range.start - 1));
            return self.error(range, message);
        }
        let arguments = parts.into_iter().map(|part| self.term(part)).collect::<Parsed<_>>()?;
        Ok(Statement::Directive { directive, arguments })
    }

    fn instruction(
        &mut self,
        condition: Condition,
        mnemonic: &'static str,
        mut range: Range<usize>,
    ) -> Parsed<Instruction<E>> {
        let effects = self.take_effects(&mut range);
        let takes_pointer = self.chip == Chip::P2 && p2::Opcode::named(mnemonic).any(|op| op.info().form.has_pointer());
        let mut operands = Vec::new();
        for (index, mut part) in self.split(range).into_iter().enumerate() {
            if let Some(pointer) = (takes_pointer && index == 1).then(|| self.pointer(part.clone())).flatten() {
                operands.push(pointer?);
                continue;
            }
            let ends_block = mnemonic == "rep" && index == 0 && self.take(&mut part, "@");
            let prefix = if ends_block { Prefix::BlockEnd } else { self.take_prefix(&mut part) };
            operands.push(Operand::Value { prefix, term: self.term(part)? });
        }
        Ok(Instruction { condition, mnemonic, operands, effects })
    }

    fn take_effects(&self, range: &mut Range<usize>) -> Effects {
        let mut effects = Effects::NONE;
        while range.start < range.end {
            let (word, before) = (self.text(range.end - 1), self.text(range.end - 2));
            let Some(effect) = keywords::effect(self.chip, word) else { break };
            // `wcz` is a legal name on the P1.
            if !keywords::is_reserved(self.chip, word) && (range.len() == 1 || matches!(before, "," | "#")) {
                break;
            }
            effects = Effects {
                flags: effects.flags.union(effect.flags),
                combine: effect.combine,
                write_result: effects.write_result.or(effect.write_result),
            };
            range.end -= if before == "," { 2 } else { 1 };
        }
        effects
    }

    fn take_prefix(&self, range: &mut Range<usize>) -> Prefix {
        if self.take(range, "##") {
            Prefix::Augmented
        } else if !self.take(range, "#") {
            Prefix::None
        } else if self.take(range, "#") {
            Prefix::Augmented
        } else if self.take(range, "\\") {
            Prefix::Absolute
        } else {
            Prefix::Immediate
        }
    }

    /// `None` unless the tokens have the shape of a PTRA or PTRB expression.
    fn pointer(&mut self, mut range: Range<usize>) -> Option<Parsed<Operand<E>>> {
        let span = self.span(&range);
        let index = self.take_brackets(&mut range);
        let (register, update, step) = match (range.len(), self.text(range.start), self.text(range.start + 1)) {
            (1, register, _) => (register, Update::Never, ""),
            (2, step @ ("++" | "--"), register) => (register, Update::Before, step),
            (2, register, step @ ("++" | "--")) => (register, Update::After, step),
            _ => return None,
        };
        let ptrb = match p2::register::named(register)? {
            p2::register::PTRA => false,
            p2::register::PTRB => true,
            _ => return None,
        };
        let index = index.map(|mut index| Ok((self.take_prefix(&mut index), self.term(index)?))).transpose();
        Some(index.map(|index| Operand::Pointer { ptrb, update, down: step == "--", index, span }))
    }
}
