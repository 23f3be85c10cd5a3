//! DAT blocks and inline assembly for both chips.
//!
//! Assembly borrows its expressions and constants from the language around it, the host. The host splits a line into
//! tokens, and parses and evaluates expressions of its own type `E`; this crate gives the line its structure, keeps the
//! labels and makes the bytes, which are those of the official assemblers.

mod assembler;
mod block;
mod choices;
mod directives;
mod inline;
mod keywords;
mod labels;
mod p1;
mod p2;
mod parse;
mod reach;
mod syntax;
mod variables;
mod warnings;

use propfan_frontend::{Conventions, Diagnostic, Span};
use propfan_ir::Chip;

pub use block::{Block, Relocation, Symbol};
pub use inline::{Inline, Placement, assemble_inline, assemble_placed};
pub use keywords::{is_keyword, is_reserved};
pub use labels::Labels;
pub use parse::{Token, parse_line};
pub use syntax::{Label, Line, qualify_labels};
pub use variables::Variable;

/// What assembly needs from the language around it. Any method may be called several times for one line.
pub trait Host<E> {
    fn conventions(&self) -> &'static Conventions;

    /// A float gives its bits.
    fn evaluate(&mut self, expression: &E, labels: &Labels) -> Result<u32, Diagnostic>;

    /// The bytes that `FILE` includes.
    fn file(&mut self, name: &str, span: Span) -> Result<Vec<u8>, Diagnostic>;

    /// The mode that `ASMCLK` sets.
    fn clock_mode(&self) -> u32 {
        0
    }

    /// What the debug printer is to read for a [`Line::debug`], or `None` if the statement is switched off.
    fn debug_record(&mut self, _statement: &E, _labels: &Labels) -> Result<Option<Vec<u8>>, Diagnostic> {
        Ok(None)
    }

    /// P2 hub code that runs at any address. It is called with a record in place of the next instruction, and returns
    /// to its caller's caller.
    fn debug_printer(&mut self) -> Result<Vec<u8>, Diagnostic> {
        Ok(Vec::new())
    }
}

#[derive(Clone, Copy, Debug)]
pub struct Options {
    pub chip: Chip,
    /// What `@label` adds to an offset in the block: the size of the official object's header.
    pub base: u32,
    /// The block is the whole image and lies at address 0.
    pub standalone: bool,
}

/// Assembles all the DAT sections of an object, joined. After an error the block still has all its symbols.
pub fn assemble<E>(
    options: &Options,
    lines: &[Line<E>],
    host: &mut impl Host<E>,
    diagnostics: &mut Vec<Diagnostic>,
) -> Block {
    assembler::run(*options, None, lines, &[], host, diagnostics).block
}
