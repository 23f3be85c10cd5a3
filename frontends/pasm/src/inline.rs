//! Assembly inside a method, made to the contract of [`InlineAssembly`].

use propfan_frontend::Diagnostic;
use propfan_ir::{Chip, InlineAssembly, Module, Width};
use propfan_isa::p2::HUB_EXECUTION_START;
use propfan_isa::{Operand, p1, p2};

use crate::assembler::{self, Assembler, Mode, Origin};
use crate::reach::Reach;
use crate::{Block, Host, Line, Options, Variable};

/// Where inline code that names its own origin runs.
#[derive(Clone, Copy, Debug)]
pub enum Placement {
    /// Spin2's `ORG start, limit`.
    Cog { start: u32, limit: u32 },
    /// Spin2's `ORGH`.
    Hub,
}

impl Placement {
    /// The first register that Spin2 does not promise to the program.
    pub const LIMIT: u32 = 0x120;
}

#[derive(Clone, Copy, Debug)]
pub(crate) struct Frame {
    pub origin: Origin,
    pub owns_registers: bool,
}

#[derive(Clone, Debug)]
pub struct Inline {
    /// Indices into the host's variables, each with how many of its longs are wanted: the operands and the results of
    /// the `Assembly` instruction, in order.
    pub variables: Vec<(usize, usize)>,
    block: Block,
    origin: Option<u16>,
    end: u16,
    owns_registers: bool,
}

impl Inline {
    /// Adds the code to `module`.
    pub fn install(&self, name: &str, module: &mut Module) -> InlineAssembly {
        let code = self.block.install(name, module);
        InlineAssembly { code, origin: self.origin, end: self.end, owns_registers: self.owns_registers }
    }
}

/// An `asm` block. Each of `variables` that it names gets a register; labels hide variables.
pub fn assemble_inline<E>(
    chip: Chip,
    lines: &[Line<E>],
    variables: &[Variable],
    host: &mut impl Host<E>,
    diagnostics: &mut Vec<Diagnostic>,
) -> Option<Inline> {
    let frame = Frame { origin: Origin::cog(0, Placement::LIMIT), owns_registers: false };
    assemble(chip, frame, lines, variables, host, diagnostics)
}

/// An `ORG` or `ORGH` block on the P2. Without `variables` the host knows their registers, which Spin2 fixes, and the
/// result lists those that the code can reach.
pub fn assemble_placed<E>(
    placement: Placement,
    lines: &[Line<E>],
    variables: &[Variable],
    host: &mut impl Host<E>,
    diagnostics: &mut Vec<Diagnostic>,
) -> Option<Inline> {
    let origin = match placement {
        Placement::Cog { start, limit } => Origin::cog(start, limit),
        Placement::Hub => Origin::hub(HUB_EXECUTION_START),
    };
    assemble(Chip::P2, Frame { origin, owns_registers: true }, lines, variables, host, diagnostics)
}

fn assemble<E>(
    chip: Chip,
    frame: Frame,
    lines: &[Line<E>],
    variables: &[Variable],
    host: &mut dyn Host<E>,
    diagnostics: &mut Vec<Diagnostic>,
) -> Option<Inline> {
    let earlier = diagnostics.len();
    let options = Options { chip, base: 0, standalone: false };
    let done = assembler::run(options, Some(frame), lines, variables, host, diagnostics);
    if diagnostics[earlier..].iter().any(Diagnostic::is_error) {
        return None;
    }
    let register = |origin: Origin| (origin.mode == Mode::Cog).then_some((origin.address / 4) as u16);
    let (origin, end) = (register(frame.origin), register(done.origin).unwrap_or(0));
    // The return is not among the instructions.
    let bytes = done.block.bytes.len() as u32 - 4;
    let reach = Reach::of(&done.inline_code, origin, bytes);
    let reaches_outside = reach.registers_named > end;
    let has_fixed_variables = frame.owns_registers && variables.is_empty();
    Some(Inline {
        variables: if has_fixed_variables {
            (0..reach.variables).map(|index| (index, 1)).collect()
        } else {
            done.variables
        },
        block: done.block,
        origin,
        end: if reach.registers_written > Placement::LIMIT as u16 { reach.registers_written } else { end },
        owns_registers: frame.owns_registers || reaches_outside,
    })
}

impl<E> Assembler<'_, E> {
    /// Appends the return, and on the P1 the registers that hold large immediates.
    pub fn finish_inline(&mut self) {
        if self.frame.is_none() {
            return;
        }
        self.align_for_code();
        let back = Operand::Register(InlineAssembly::P1_RETURN_REGISTER);
        let long = match self.options.chip {
            Chip::P1 => p1::Instruction::new(p1::Opcode::Jmp, Operand::None, back).encode(),
            Chip::P2 => p2::Instruction::new(p2::Opcode::Ret, Operand::None, Operand::None).encode(),
        };
        self.emit_long(long.unwrap_or_default());
        self.align(Width::Long);
        for (offset, value) in std::mem::take(&mut self.literals) {
            let register = (self.origin.address / 4) & 511;
            for (byte, bits) in self.block.bytes.iter_mut().skip(offset as usize).zip(register.to_le_bytes()) {
                *byte |= bits;
            }
            self.relocate(value, 0, 0, 32);
            self.emit_long(value.number);
        }
    }
}
