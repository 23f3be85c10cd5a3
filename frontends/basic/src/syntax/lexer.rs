//! Turns preprocessed text into tokens. It never fails: what is not a token becomes [`Token::Invalid`].

use propfan_frontend::Source;
use propfan_frontend::encoding::Charset;

use super::ast::Name;
use super::token::{Key, Lexeme, Token, is_type_name};

/// The last token is always [`Key::FileEnd`]. Without `reads_data`, `data` is a name wherever it stands.
pub fn tokens(source: &Source, charset: Charset, reads_data: bool) -> Vec<Lexeme> {
    let mut lexer = Lexer {
        source,
        charset,
        at: 0,
        tokens: Vec::new(),
        reads_data,
        in_assembly: false,
        open_choices: 0,
        open_braces: 0,
    };
    while let Some(first) = lexer.skip_blanks() {
        let start = lexer.at;
        let token = lexer.token(first);
        lexer.tokens.push(Lexeme { token, span: source.span(start, lexer.at) });
    }
    let end = source.span(lexer.at.saturating_sub(1), lexer.at);
    lexer.tokens.extend([Lexeme::new(Key::LineEnd, end), Lexeme::new(Key::FileEnd, end)]);
    lexer.tokens
}

struct Lexer<'a> {
    source: &'a Source,
    charset: Charset,
    at: usize,
    tokens: Vec<Lexeme>,
    reads_data: bool,
    /// Between `asm` and `end asm` every word is a name, and numbers may be written as in Spin.
    in_assembly: bool,
    /// The `if` lines of the assembly that await their `end`.
    open_choices: usize,
    /// Lines run on inside an initialiser.
    open_braces: usize,
}

fn is_word_character(c: char) -> bool {
    c.is_ascii_alphanumeric() || c == '_'
}

fn word_at(text: &str) -> &str {
    &text[..text.find(|c| !is_word_character(c)).unwrap_or(text.len())]
}

impl<'a> Lexer<'a> {
    fn rest(&self) -> &'a str {
        &self.source.text[self.at..]
    }

    fn rest_of_line(&self) -> &'a str {
        self.rest().split('\n').next().unwrap_or("")
    }

    /// The token `back` places before the next one.
    fn previous(&self, back: usize) -> Option<&Lexeme> {
        self.tokens.iter().rev().nth(back - 1)
    }

    fn at_line_start(&self) -> bool {
        self.previous(1).is_none_or(|last| last.is(Key::LineEnd))
    }

    fn after_dot(&self) -> bool {
        self.previous(1).is_some_and(|last| last.is(Key::Dot))
    }

    /// Gives the first character of the next token.
    fn skip_blanks(&mut self) -> Option<char> {
        loop {
            let rest = self.rest();
            let first = rest.chars().next()?;
            self.at += match first {
                ' ' | '\t' => 1,
                '\n' if self.open_braces > 0 => 1,
                '_' if rest[1..].trim_start_matches([' ', '\t']).starts_with('\n') => self.rest_of_line().len() + 1,
                '\'' => self.rest_of_line().len(),
                '/' if rest.starts_with("/'") => match rest[2..].find("'/") {
                    Some(length) => length + 4,
                    None => return Some(first),
                },
                'r' | 'R' if word_at(rest).eq_ignore_ascii_case("rem") && !self.after_dot() => {
                    self.rest_of_line().len()
                }
                _ => return Some(first),
            };
        }
    }

    fn token(&mut self, first: char) -> Token {
        let rest = self.rest();
        let second = rest[first.len_utf8()..].chars().next().unwrap_or('\n');
        let is_local_label = self.in_assembly && (second.is_ascii_alphabetic() || second == '_');
        if let Some((prefix, radix)) = self.radix_prefix() {
            self.at += prefix;
            return self.integer(radix);
        }
        match first {
            '"' => self.text(),
            '0'..='9' => self.decimal(),
            '.' if second.is_ascii_digit() => self.decimal(),
            '/' if second == '\'' => {
                self.at += rest.len() - 1;
                Token::Invalid("this comment has no closing `'/`".into())
            }
            '.' | ':' if is_local_label && !self.follows_word() => self.name(1 + word_at(&rest[1..]).len()),
            '$' if self.in_assembly => self.name(1),
            _ if is_word_character(first) => self.word(),
            _ => self.symbol(first),
        }
    }

    fn follows_word(&self) -> bool {
        self.source.text[..self.at].ends_with(is_word_character)
    }

    /// The length of a prefix such as `&h`, and the radix that it stands for.
    fn radix_prefix(&self) -> Option<(usize, u32)> {
        let (length, radix) = match self.rest().as_bytes() {
            [b'$', ..] => (1, 16),
            [b'%', b'%', ..] => (2, 4),
            [b'%', ..] => (1, 2),
            [b'&' | b'0', b'h' | b'H', ..] | [b'0', b'x' | b'X', ..] => (2, 16),
            [b'&' | b'0', b'o' | b'O', ..] => (2, 8),
            [b'&' | b'0', b'q' | b'Q', ..] => (2, 4),
            [b'&' | b'0', b'b' | b'B', ..] => (2, 2),
            _ => return None,
        };
        self.rest()[length..]
            .trim_start_matches('_')
            .starts_with(|c: char| c.is_digit(radix))
            .then_some((length, radix))
    }

    fn integer(&mut self, radix: u32) -> Token {
        let digits = word_at(self.rest());
        self.at += digits.len();
        if let Some(stray) = digits.chars().find(|&c| c != '_' && !c.is_digit(radix)) {
            return Token::Invalid(format!("`{stray}` is not a digit of a number in base {radix}"));
        }
        u64::from_str_radix(&digits.replace('_', ""), radix)
            .map_or_else(|_| Token::Invalid("this number does not fit in 64 bits".into()), Token::Integer)
    }

    fn decimal(&mut self) -> Token {
        let rest = self.rest();
        let after_digits =
            |from: usize| rest.len() - rest[from..].trim_start_matches(|c| matches!(c, '0'..='9' | '_')).len();
        let whole = after_digits(0);
        let mut end = if rest[whole..].starts_with('.') { after_digits(whole + 1) } else { whole };
        match rest.as_bytes()[end..] {
            [b'e' | b'E', b'0'..=b'9', ..] => end = after_digits(end + 1),
            [b'e' | b'E', b'+' | b'-', b'0'..=b'9', ..] => end = after_digits(end + 2),
            _ => {}
        }
        if end == whole {
            return self.integer(10);
        }
        self.at += end;
        match rest[..end].replace('_', "").parse::<f64>() {
            Ok(number) if (number as f32).is_finite() => Token::Real(number),
            _ => Token::Invalid("this number is too large for a `single`".into()),
        }
    }

    fn text(&mut self) -> Token {
        let mut bytes = Vec::new();
        loop {
            let rest = &self.rest()[1..];
            let length = rest.find(['"', '\n']).unwrap_or(rest.len());
            bytes.extend(self.charset.encode(&rest[..length]));
            self.at += 1 + length;
            if !self.rest().starts_with('"') {
                return Token::Invalid("this string has no closing quote".into());
            }
            self.at += 1;
            if !self.rest().starts_with('"') {
                return Token::Text(bytes);
            }
            bytes.push(b'"');
        }
    }

    fn name(&mut self, length: usize) -> Token {
        let name = Name::new(&self.rest()[..length], self.source.span(self.at, self.at + length));
        self.at += length;
        Token::Name(name)
    }

    fn word(&mut self) -> Token {
        let word = word_at(self.rest());
        let (lower, after) = (word.to_ascii_lowercase(), &self.rest()[word.len()..]);
        if self.in_assembly && self.at_line_start() {
            let ends_block = word_at(after.trim_start_matches([' ', '\t'])).eq_ignore_ascii_case("asm");
            match lower.as_str() {
                "if" => self.open_choices += 1,
                "end" if self.open_choices > 0 && !ends_block => self.open_choices -= 1,
                "end" => (self.in_assembly, self.open_choices) = (false, 0),
                _ => {}
            }
        }
        if self.in_assembly {
            return self.name(word.len());
        }
        let reserved = Key::reserved(&lower).filter(|_| !self.after_dot());
        // `print#2` has no suffix, but `input$` has.
        if after.starts_with('$') || (reserved.is_none() && after.starts_with(['%', '#', '!'])) {
            return self.name(word.len() + 1);
        }
        if let Some(key) = reserved {
            self.at += word.len();
            return Token::Key(key);
        }
        if lower == "data" && self.starts_data(after) {
            let line = self.rest_of_line();
            self.at += line.len();
            return Token::Data(self.charset.encode(line[word.len()..].trim()));
        }
        match self.name(word.len()) {
            Token::Name(name) if is_type_name(&lower) && !self.after_dot() => Token::TypeName(name),
            name => name,
        }
    }

    fn starts_data(&self, after: &str) -> bool {
        let numbered = matches!(self.previous(1), Some(Lexeme { token: Token::Integer(_), .. }))
            && self.previous(2).is_none_or(|before| before.is(Key::LineEnd));
        let starts = self.at_line_start() || numbered || self.previous(1).is_some_and(|last| last.is(Key::Colon));
        let next = after.trim_start_matches([' ', '\t']);
        let is_variable = matches!(next.as_bytes(), [b'(' | b'=', ..] | [b'+' | b'-' | b'*' | b'/', b'=', ..])
            || after.starts_with(['.', ',', ':']);
        self.reads_data && starts && !is_variable
    }

    fn symbol(&mut self, first: char) -> Token {
        let rest = self.rest();
        let found = (1..=3).rev().find_map(|length| Some((length, self.spelled(rest.get(..length)?)?)));
        let Some((length, key)) = found else {
            self.at += first.len_utf8();
            return Token::Invalid(format!("`{}` has no meaning here", first.escape_debug()));
        };
        self.at += length;
        match key {
            Key::LeftBrace => self.open_braces += 1,
            Key::RightBrace => self.open_braces = self.open_braces.saturating_sub(1),
            Key::LineEnd => self.in_assembly |= self.line_opens_assembly(),
            _ => {}
        }
        Token::Key(key)
    }

    fn spelled(&self, text: &str) -> Option<Key> {
        match text {
            "==" => Some(Key::Equal),
            "!=" => Some(Key::NotEqual),
            "=<" => Some(Key::LessEqual),
            "=>" => Some(Key::GreaterEqual),
            "<<" => Some(Key::Shl),
            ">>" => Some(Key::Shr),
            "&" => Some(Key::And),
            "|" if self.in_assembly => Some(Key::Or),
            "##" | "++" | "--" if !self.in_assembly => None,
            _ => Key::symbol(text),
        }
    }

    fn line_opens_assembly(&self) -> bool {
        let is = |back, key| self.previous(back).is_some_and(|token| token.is(key));
        (is(1, Key::Asm) && !is(2, Key::End))
            || (is(2, Key::Asm) && [Key::Shared, Key::Const, Key::Cpu].into_iter().any(|key| is(1, key)))
    }
}
