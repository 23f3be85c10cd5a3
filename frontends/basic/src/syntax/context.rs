//! Settles what the grammar cannot see one token ahead: which unreserved words of a statement are keywords, and where
//! the arguments of a call without parentheses begin.

use std::rc::Rc;

use rustc_hash::FxHashSet;

use super::token::{Key, Lexeme, Token};

/// What a glance over the whole file shows.
#[derive(Default)]
pub struct Survey {
    /// A word that names a routine is no keyword.
    pub routines: FxHashSet<Rc<str>>,
    pub jump_targets: FxHashSet<Rc<str>>,
    pub addressed: FxHashSet<Rc<str>>,
}

impl Survey {
    pub fn new(tokens: &[Lexeme]) -> Self {
        let mut survey = Self::default();
        for pair in tokens.windows(2) {
            let Some(name) = pair[1].name() else { continue };
            match pair[0].possible_key() {
                Some(Key::Sub | Key::Function) => survey.routines.insert(name.key.clone()),
                Some(Key::Goto | Key::Gosub) => survey.jump_targets.insert(name.key.clone()),
                Some(Key::At | Key::AbsoluteAt) => survey.addressed.insert(name.key.clone()),
                _ => continue,
            };
        }
        for (call, open, name) in tokens.windows(3).filter_map(|it| Some((&it[0], &it[1], it[2].name()?))) {
            if open.is(Key::LeftParen) && (call.is(Key::At) || call.name().is_some_and(|it| &*it.key == "varptr")) {
                survey.addressed.insert(name.key.clone());
            }
        }
        survey
    }

    /// The keyword that a name is spelled like, unless the file has taken the name.
    fn keyword(&self, token: &Lexeme) -> Option<Key> {
        token.name().filter(|name| !self.routines.contains(&name.key)).and_then(|name| Key::contextual(&name.key))
    }

    /// Prepares a whole statement for the grammar.
    pub fn mark_statement(&self, tokens: &mut Vec<Lexeme>) {
        self.mark_first_word(tokens);
        if tokens.first().is_some_and(|first| first.name().is_some() || first.is(Key::This)) {
            mark_arguments(tokens);
        }
        self.mark_inner_words(tokens);
        separate_handle(tokens);
        *tokens = with_bare_operands_marked(std::mem::take(tokens));
    }

    fn mark_first_word(&self, tokens: &mut [Lexeme]) {
        use Key::*;
        let Some(first) = tokens.first() else { return };
        let second = tokens.get(1).and_then(Lexeme::key);
        let key = match (&first.token, self.keyword(first)) {
            (Token::Key(Input), _) if second != Some(LeftParen) => InputStatement,
            (Token::TypeName(name), _) if &*name.key == "any" => Template,
            (Token::Name(name), _) if &*name.key == "get" && second == Some(Hash) => Get,
            (Token::Name(name), _) if &*name.key == "line" && second == Some(Input) => {
                tokens[1].token = Token::Key(InputStatement);
                Line
            }
            _ if second == Some(Dot) || is_assignment(tokens) => return,
            (_, Some(key @ (Call | Catch | Def | DefInt | DefSng | Delete | Gosub | Implements | Interface))) => key,
            (_, Some(key @ (On | Option | Read | Restore | Throw | ThrowIfCaught | Try | Union))) => key,
            _ => return,
        };
        tokens[0].token = Token::Key(key);
    }

    fn mark_inner_words(&self, tokens: &mut [Lexeme]) {
        use Key::*;
        for at in 1..tokens.len() {
            let (previous, next) = (&tokens[at - 1], tokens.get(at + 1));
            let Some(key) = self.keyword(&tokens[at]).filter(|_| !previous.is(Dot)) else { continue };
            let next_is = |key| next.is_some_and(|next| next.is(key));
            let before_word = next.is_some_and(|next| matches!(next.token, Token::Name(_) | Token::TypeName(_)));
            // In `dim as integer ptr`, the last word is the variable.
            let is_declared = at == 3 && tokens[1].is(As) && (next.is_none() || next_is(Comma));
            let is_keyword = match key {
                Shl | Shr | AndAlso | OrElse | Gosub => previous.ends_operand() && !is_declared,
                Ptr => (previous.ends_operand() || previous.is(Const) || previous.is(Pointer)) && !is_declared,
                Alias | Lib => tokens[0].is(Declare) && previous.name().is_some(),
                Base | Implicit | Explicit => previous.is(Option),
                New | ByRef | ByVal => before_word,
                Register => previous.is(Dim) && (before_word || next_is(As) && tokens.len() > at + 3),
                Cast | SameTypes | HasMethod => next_is(LeftParen),
                SizeOf => next_is(LeftParen) && starts_type(&tokens[at + 2..]),
                _ => false,
            };
            if is_keyword {
                tokens[at].token = Token::Key(if key == Ptr { Pointer } else { key });
            }
        }
    }

    /// The operator that `token` is, if it can carry an expression on after a complete operand.
    pub fn continuation(&self, token: &Lexeme) -> Option<Key> {
        let key = token.key().or_else(|| self.keyword(token));
        key.filter(|&key| is_binary_operator(key) || matches!(key, Key::LeftParen | Key::Dot))
    }
}

/// Puts in the comma that may be left out after a handle, as in `print #2 "text"`.
fn separate_handle(tokens: &mut Vec<Lexeme>) {
    let is_value =
        |token: &Lexeme| matches!(token.token, Token::Name(_) | Token::Integer(_) | Token::Real(_) | Token::Text(_));
    let Some(hash) = tokens.iter().take(3).position(|token| token.is(Key::Hash)) else { return };
    if let [statement, _, handle, next, ..] = &tokens[hash.saturating_sub(1)..]
        && matches!(statement.key(), Some(Key::Print | Key::InputStatement))
        && is_value(handle)
        && (is_value(next) || next.is(Key::Backslash))
    {
        tokens.insert(hash + 2, Lexeme::new(Key::Comma, next.span));
    }
}

/// Whether the two are `len`, `asc` or `sizeof` and the start of its argument, which FlexBASIC lets stand without parentheses.
pub fn is_bare_operand(word: &Lexeme, next: &Lexeme) -> bool {
    let is_string = matches!(next.token, Token::Text(_)) || next.name().is_some_and(|name| name.key.ends_with('$'));
    match word.name().map(|name| &*name.key) {
        Some("len" | "asc") => is_string,
        Some("sizeof") => next.name().is_some(),
        _ => false,
    }
}

fn with_bare_operands_marked(tokens: Vec<Lexeme>) -> Vec<Lexeme> {
    let mut marked: Vec<Lexeme> = Vec::with_capacity(tokens.len());
    for token in tokens {
        if marked.last().is_some_and(|word| is_bare_operand(word, &token)) {
            marked.push(Lexeme::new(Key::Operand, token.span));
        }
        marked.push(token);
    }
    marked
}

fn is_binary_operator(key: Key) -> bool {
    use Key::*;
    can_update(key)
        || matches!(key, Caret | Equal | NotEqual | Less | LessEqual | Greater | GreaterEqual | AndAlso | OrElse)
}

fn can_update(key: Key) -> bool {
    use Key::*;
    matches!(key, Plus | Minus | Star | Slash | Mod | Shl | Shr | And | Or | Xor)
}

/// Whether the tokens can only begin a type. A lone name is left for the checker to tell.
fn starts_type(tokens: &[Lexeme]) -> bool {
    match tokens {
        [Lexeme { token: Token::TypeName(_) | Token::Key(Key::Const), .. }, ..] => true,
        [first, second, ..] => first.name().is_some() && matches!(second.possible_key(), Some(Key::Ptr | Key::Pointer)),
        _ => false,
    }
}

/// The index after the `)` that matches the `(` at `open`.
pub fn after_group(tokens: &[Lexeme], open: usize) -> usize {
    let mut depth = 0;
    for (at, token) in tokens.iter().enumerate().skip(open) {
        match token.key() {
            Some(Key::LeftParen) => depth += 1,
            Some(Key::RightParen) if depth == 1 => return at + 1,
            Some(Key::RightParen) => depth -= 1,
            Some(Key::LineEnd) => return at,
            _ => {}
        }
    }
    tokens.len()
}

/// Skips `a.b(c).d` from `start`. Gives its end, and where its last `(` is if it ends in a group.
fn designator(tokens: &[Lexeme], start: usize) -> (usize, Option<usize>) {
    let (mut at, mut last_group) = (start + 1, None);
    loop {
        (at, last_group) = match tokens.get(at).and_then(Lexeme::key) {
            Some(Key::Dot) => (at + 2, None),
            Some(Key::LeftParen) => (after_group(tokens, at), Some(at)),
            _ => return (at, last_group),
        };
    }
}

fn is_assignment(tokens: &[Lexeme]) -> bool {
    let key_at = |at: usize| tokens.get(at).and_then(Lexeme::possible_key);
    let mut start = 0;
    while tokens.get(start).is_some_and(|token| token.name().is_some() || token.is(Key::This)) {
        let (end, _) = designator(tokens, start);
        match key_at(end) {
            Some(Key::Comma) => start = end + 1,
            Some(Key::Equal) => return true,
            key => return key.is_some_and(can_update) && key_at(end + 1) == Some(Key::Equal),
        }
    }
    false
}

fn mark_arguments(tokens: &mut Vec<Lexeme>) {
    let (end, last_group) = designator(tokens, 0);
    let Some(next) = tokens.get(end).filter(|_| !is_assignment(tokens)) else { return };
    // In `pause (a + b) * 2` the parentheses belong to the argument.
    let extends_group = next.possible_key().is_some_and(|key| key == Key::Comma || is_binary_operator(key));
    let at = last_group.filter(|_| extends_group).unwrap_or(end);
    tokens.insert(at, Lexeme::new(Key::Arguments, tokens[at].span));
}
