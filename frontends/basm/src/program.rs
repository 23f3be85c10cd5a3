//! Gives names their meanings and instructions their addresses, and checks the operands.

use std::collections::BTreeMap;

use propfan_frontend::{Diagnostic, Host, Source, Span};

use crate::instruction::{ADDRESS_REGISTERS, DATA_REGISTERS, Instruction, MNEMONICS, Operand, describe};
use crate::lexer::{Spanned, Token, number};
use crate::sections::{Sections, Statement};

const SECTION_BYTES: usize = 65_535;

pub struct Program<'a> {
    pub strings: Vec<&'a str>,
    pub data: Vec<u8>,
    pub instructions: Vec<Instruction>,
    /// The address after the last instruction.
    pub end: u16,
}

impl Program<'_> {
    /// The index of the instruction at `address`, which may be the one past the last.
    pub fn index_at(&self, address: u16) -> Option<usize> {
        let found = self.instructions.binary_search_by_key(&address, |instruction| instruction.address).ok();
        found.or((address == self.end).then_some(self.instructions.len()))
    }
}

#[derive(Clone, Copy)]
enum Meaning<'a> {
    Operand(Operand),
    /// The token that it stands for, from the given offset on.
    Constant(Token<'a>, usize),
}

struct Names<'a> {
    source: &'a Source,
    meanings: BTreeMap<&'a str, Meaning<'a>>,
}

pub fn resolve<'a>(sections: &Sections<'a>, source: &'a Source, host: &mut dyn Host) -> Program<'a> {
    let mut names = Names { source, meanings: BTreeMap::new() };
    let strings = sections.strings.iter().map(|string| string.value).collect();
    let mut program = Program { strings, data: Vec::new(), instructions: Vec::new(), end: 0 };
    for (index, string) in sections.strings.iter().enumerate() {
        names.define(string.name, string.span, Meaning::Operand(Operand::String(index)), host);
    }
    let mut tables: Vec<_> = sections.tables.iter().collect();
    tables.sort_by_key(|table| table.name);
    for table in tables {
        names.define(table.name, table.span, Meaning::Operand(Operand::Table(program.data.len() as u16)), host);
        program.data.push(table.value.len() as u8);
        program.data.extend(table.value.iter().map(|array| array.len() as u8).chain(table.value.concat()));
    }

    // Labels and every other name that is not yet known take two bytes, so addresses need only one pass.
    let (mut statements, mut address) = (Vec::new(), 0usize);
    for line in &sections.lines {
        if let Some((start, Token::Name(label), end)) = line.label {
            names.define(label, source.span(start, end), Meaning::Operand(Operand::Address(address as u16)), host);
        }
        match &line.statement {
            Some(statement) if name_of(statement.name).eq_ignore_ascii_case("const") => {
                names.define_constant(statement, host)
            }
            Some(statement) => {
                statements.push((line.number, address as u16, statement));
                let bytes = |&operand| names.operand(operand).map_or(2, Operand::bytes);
                address += 1 + statement.operands.iter().map(bytes).sum::<u32>() as usize;
            }
            None => {}
        }
    }
    let string_bytes = sections.strings.iter().map(|string| string.value.len() + 1).sum();
    for (section, bytes) in [(".strings", string_bytes), (".data", program.data.len()), (".ops", address)] {
        if bytes > SECTION_BYTES {
            host.report(Diagnostic::error(
                None,
                format!("`{section}` has {bytes} bytes, and the most is {SECTION_BYTES}"),
            ));
            return program;
        }
    }
    program.end = address as u16;
    for (line, address, statement) in statements {
        match names.instruction(statement, address, line) {
            Ok(instruction) => program.instructions.push(instruction),
            Err(error) => host.report(*error),
        }
    }
    program
}

fn name_of<'a>((_, token, _): Spanned<'a>) -> &'a str {
    if let Token::Name(name) = token { name } else { "" }
}

fn register(name: &str) -> Option<Operand> {
    let among = |names: &[&str]| names.iter().position(|known| known.eq_ignore_ascii_case(name));
    among(&DATA_REGISTERS).map(Operand::Data).or(among(&ADDRESS_REGISTERS).map(Operand::Pointer))
}

impl<'a> Names<'a> {
    fn span(&self, (start, _, end): Spanned) -> Span {
        self.source.span(start, end)
    }

    fn define(&mut self, name: &'a str, span: Span, meaning: Meaning<'a>, host: &mut dyn Host) {
        let is_mnemonic = MNEMONICS.iter().any(|known| known.0.eq_ignore_ascii_case(name));
        let reason = match meaning {
            _ if register(name).is_some() => "a register",
            _ if number(name).is_some_and(|value| value < 256) => "a number",
            Meaning::Constant(..) if is_mnemonic => "an instruction",
            _ if self.meanings.contains_key(name) => "already defined",
            _ => {
                self.meanings.insert(name, meaning);
                return;
            }
        };
        host.report(Diagnostic::error(span, format!("`{name}` cannot be defined here: it is {reason}")));
    }

    fn define_constant(&mut self, statement: &Statement<'a>, host: &mut dyn Host) {
        let [name @ (_, Token::Name(text), _), (_, value, end)] = statement.operands[..] else {
            return host.report(Diagnostic::error(self.span(statement.name), "`const` takes a name and a value"));
        };
        let earlier = if let Token::Name(other) = value { self.meanings.get(other) } else { None };
        let value = if let Some(&Meaning::Constant(token, _)) = earlier { token } else { value };
        self.define(text, self.span(name), Meaning::Constant(value, end), host);
    }

    fn operand(&self, spanned @ (start, mut token, _): Spanned<'a>) -> Result<Operand, Box<Diagnostic>> {
        if let Some(&Meaning::Constant(value, _)) = self
            .meanings
            .get(name_of(spanned))
            .filter(|meaning| matches!(meaning, Meaning::Constant(_, from) if *from <= start))
        {
            token = value;
        }
        let name = match token {
            Token::Number(byte) => return Ok(Operand::Number(byte)),
            Token::Address(address) => return Ok(Operand::Address(address)),
            _ => name_of((0, token, 0)),
        };
        let message = match (self.meanings.get(name), register(name), number(name)) {
            (Some(&Meaning::Operand(operand)), ..) | (None, Some(operand), _) => return Ok(operand),
            (None, _, Some(value @ 0..256)) => return Ok(Operand::Number(value as u8)),
            (None, _, Some(_)) => format!("`{name}` is not a number from 0 to 255"),
            (Some(Meaning::Constant(..)), ..) => format!("the constant `{name}` is used before it is defined"),
            _ => format!("`{name}` is not defined"),
        };
        Err(Diagnostic::error(self.span(spanned), message).into())
    }

    fn instruction(&self, statement: &Statement<'a>, address: u16, line: u32) -> Result<Instruction, Box<Diagnostic>> {
        let (written, span) = (name_of(statement.name), self.span(statement.name));
        let Some(&(name, mnemonic, forms)) = MNEMONICS.iter().find(|known| known.0.eq_ignore_ascii_case(written))
        else {
            let error = Diagnostic::error(span, format!("there is no instruction `{written}`"));
            return Err(error.with_suggestion(written, MNEMONICS.iter().map(|known| known.0.to_lowercase())).into());
        };
        let operand = |&spanned| {
            self.operand(spanned)
                .map_err(|error| Box::new(error.with_suggestion(name_of(spanned), self.meanings.keys())))
        };
        let operands: Vec<_> = statement.operands.iter().map(operand).collect::<Result<_, _>>()?;
        let form: String = operands.iter().map(|operand| operand.letter()).collect();
        if !forms.contains(&form.as_str()) {
            let name = name.to_lowercase();
            let forms: Vec<_> = forms.iter().map(|form| format!("`{name}{}`", describe(form))).collect();
            let error = Diagnostic::error(span, format!("there is no `{name}{}`", describe(&form)));
            return Err(error.with_hint(format!("write {}", forms.join(" or "))).into());
        }
        Ok(Instruction { mnemonic, operands, address, span, line })
    }
}
