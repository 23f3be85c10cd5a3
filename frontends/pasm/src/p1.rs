//! Turns a line into a P1 instruction.

use propfan_frontend::Diagnostic;
use propfan_isa::Operand;
use propfan_isa::p1::{self, Form, Opcode};

use crate::assembler::Assembler;
use crate::labels::Reading;
use crate::syntax::{self, Instruction, Prefix, Term};

impl<E> Assembler<'_, E> {
    pub fn p1_instruction(&mut self, line: &Instruction<E>) {
        let long = self.p1_long(line).unwrap_or_else(|error| {
            self.fail(error);
            0
        });
        self.emit_long(long);
    }

    fn p1_long(&mut self, line: &Instruction<E>) -> Result<u32, Diagnostic> {
        let opcode = line.p1_opcode().unwrap_or(Opcode::Nop);
        let form = opcode.info().form;
        let (d, s) = match (form, line.operands.as_slice()) {
            (Form::Bare, []) => (Operand::None, Operand::None),
            (Form::D, [d]) => (self.register(d), Operand::None),
            (Form::S, [s]) => (Operand::None, self.p1_source(s)),
            (Form::DS, [d, s]) => (self.register(d), self.p1_source(s)),
            (Form::DS, [d]) if opcode == Opcode::Waitcnt && self.frame.is_some() => {
                (self.register(d), Operand::Immediate(0))
            }
            (Form::Call, [target @ syntax::Operand::Value { prefix: Prefix::Immediate, term }]) => {
                let s = self.p1_source(target);
                (self.return_register(term)?, s)
            }
            _ => {
                let shape = match form {
                    Form::Bare => "no operands",
                    Form::D => "one operand, a register",
                    Form::S => "one operand",
                    Form::DS => "two operands",
                    Form::Call => "`#` and a label",
                };
                return Err(Diagnostic::error(self.line_span(), format!("`{}` takes {shape}", line.mnemonic)));
            }
        };
        let mut instruction = p1::Instruction::new(opcode, d, s).when(line.condition).writing(line.effects.flags);
        instruction.write_result = line.effects.write_result.unwrap_or(instruction.write_result);
        instruction.encode().map_err(|error| Diagnostic::error(self.line_span(), error.to_string()))
    }

    /// A register on either chip.
    pub fn register(&mut self, operand: &syntax::Operand<E>) -> Operand {
        match operand {
            syntax::Operand::Value { prefix: Prefix::None, term } => {
                let value = self.value(term, if term.name.is_some() { Reading::Register } else { Reading::Fixed });
                // A relocated label is only an offset so far, and may look like a register.
                if value.names_data || (value.names_hub_label && term.name.is_some() && self.labels.are_relocated()) {
                    let what = term.name.as_ref().map_or("this".to_owned(), |name| format!("`{name}`"));
                    let error = Diagnostic::error(term.span, format!("{what} is in hub memory, so it is no register"));
                    self.fail(if value.names_data {
                        error.with_hint("copy it to a local variable first")
                    } else {
                        error
                    });
                }
                Operand::Register(self.within(value, term, 511, "a register's number", None) as u16)
            }
            _ => {
                self.fail(Diagnostic::error(operand.span(), "this operand must be a register, without `#`"));
                Operand::Register(0)
            }
        }
    }

    fn p1_source(&mut self, operand: &syntax::Operand<E>) -> Operand {
        match operand {
            syntax::Operand::Value { prefix: Prefix::Immediate | Prefix::Augmented, term } if self.frame.is_some() => {
                let value = self.value(term, Reading::Operand);
                if value.number <= 511 && value.section.is_none() {
                    return Operand::Immediate(value.number);
                }
                self.literals.push((self.offset(), value));
                Operand::Register(0)
            }
            syntax::Operand::Value { prefix: Prefix::Immediate, term } => {
                let hint = "put a larger number in a `long`, and use its label without `#`";
                Operand::Immediate(self.bounded(term, 511, "an immediate operand", Some(hint)))
            }
            syntax::Operand::Value { prefix: Prefix::None, .. } => self.register(operand),
            _ => {
                self.fail(Diagnostic::error(operand.span(), "the P1 has only registers and `#` immediates"));
                Operand::Register(0)
            }
        }
    }

    /// `call #name` keeps its return address in the instruction at `name_ret`.
    fn return_register(&mut self, target: &Term<E>) -> Result<Operand, Diagnostic> {
        let Some(name) = &target.name else {
            return Err(Diagnostic::error(target.span, "`call` takes `#` and a label").with_hint("use `jmpret`"));
        };
        let label = format!("{name}_ret");
        match self.labels.value(&label) {
            Some(register @ 0..512) => Ok(Operand::Register(register as u16)),
            Some(_) => Err(Diagnostic::error(target.span, format!("`{label}` lies outside the cog"))),
            None => Err(Diagnostic::error(target.span, format!("`call #{name}` needs the label `{label}`"))
                .with_hint("put it on the routine's `ret`")),
        }
    }
}
