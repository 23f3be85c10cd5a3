//! The registers that a block of P2 inline assembly can reach.

use propfan_ir::InlineAssembly;
use propfan_isa::p2::{Instruction, Opcode, register};
use propfan_isa::{Effects, Operand};

pub(crate) struct Reach {
    /// One more than the last variable that the code names, or all of them unless the names tell the whole story.
    pub variables: usize,
    /// One more than the last register below the variables that it names.
    pub registers_named: u16,
    /// One more than the last register below PR0 that it writes by name.
    pub registers_written: u16,
}

impl Reach {
    /// `code` is the instructions of a block that has `bytes` bytes and runs at the register `origin`, or in hub RAM.
    pub fn of(code: &[Instruction], origin: Option<u16>, bytes: u32) -> Self {
        // Data may be instructions in disguise.
        let has_data = bytes as usize != 4 * code.len();
        let is_closed = !has_data && (0..code.len()).all(|index| runs_as_written(code, index, origin));
        let (mut variables, mut registers_named, mut registers_written) = (0, 0, 0);
        for instruction in code {
            for operand in [instruction.d, instruction.s] {
                match operand {
                    Operand::Register(number @ InlineAssembly::FIRST_VARIABLE..register::IJMP3) => {
                        variables = variables.max(usize::from(number + 1 - InlineAssembly::FIRST_VARIABLE));
                    }
                    Operand::Register(number @ ..InlineAssembly::FIRST_VARIABLE) => {
                        registers_named = registers_named.max(number + 1);
                    }
                    _ => {}
                }
            }
            if let Some(number @ ..register::PR0) = written(instruction) {
                registers_written = registers_written.max(number + 1);
            }
        }
        let variables = if is_closed { variables } else { InlineAssembly::MAX_VARIABLES };
        Self { variables, registers_named, registers_written }
    }
}

fn written(instruction: &Instruction) -> Option<u16> {
    match instruction.d {
        Operand::Register(number) if instruction.opcode.effects().contains(Effects::WRITES_D) => Some(number),
        _ => None,
    }
}

/// Whether the instruction changes no code, computes no register's number, and leaves the block only by returning.
fn runs_as_written(code: &[Instruction], index: usize, origin: Option<u16>) -> bool {
    let instruction = code[index];
    let effects = instruction.opcode.effects();
    let changes_code = match origin {
        Some(origin) => {
            written(&instruction).is_some_and(|number| usize::from(number.wrapping_sub(origin)) <= code.len())
        }
        // Apart from a call, only LOC can tell hub code where it is.
        None => {
            instruction.opcode == Opcode::Loc && code.iter().any(|it| it.opcode.effects().contains(Effects::HUB_WRITE))
        }
    };
    let stays_inside = match (instruction.opcode, instruction.s) {
        (Opcode::Ret | Opcode::Augd | Opcode::Augs | Opcode::Rep, _) => true,
        // A return goes to whatever was pushed.
        _ if effects.intersects(Effects::PREFIX | Effects::CALL | Effects::STACK) => false,
        _ if !effects.contains(Effects::BRANCH) => true,
        (_, Operand::Relative(bytes)) => (0..=code.len() as i32).contains(&(index as i32 + 1 + bytes.div_euclid(4))),
        _ => false,
    };
    stays_inside && !changes_code
}
