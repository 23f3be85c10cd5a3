//! Goes over the lines until no label moves, and keeps the bytes and the messages of the last pass.
//!
//! A line that fails still takes the room that it would have had, so one fault gives one message.

use std::ops::Range;

use propfan_frontend::{Diagnostic, Span};
use propfan_ir::{Chip, DataLine, InlineAssembly, Width};
use propfan_isa::p2::{self, HUB_EXECUTION_START};

use crate::block::{Block, Relocation, Section, Symbol};
use crate::choices::Choices;
use crate::inline::Frame;
use crate::labels::{Labels, Position, Reading, Uses};
use crate::syntax::{Directive, Line, Statement, Term};
use crate::{Host, Options, Variable, warnings};

/// Two are enough unless a size depends on a later label.
const MAX_PASSES: usize = 8;
/// The P2's address space.
pub(crate) const MAX_BYTES: u32 = 1 << 20;
const MAX_ERRORS: usize = 100;

/// The address that instructions are being assembled for, and the first that they may not reach. Both are in bytes.
#[derive(Clone, Copy, Debug)]
pub(crate) struct Origin {
    pub mode: Mode,
    pub address: u32,
    pub limit: u32,
}

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(crate) enum Mode {
    Cog,
    Hub,
    /// Cog mode in which the address does not advance.
    Frozen,
}

impl Origin {
    pub fn cog(register: u32, limit: u32) -> Self {
        Self { mode: Mode::Cog, address: register * 4, limit: limit * 4 }
    }

    pub fn hub(address: u32) -> Self {
        Self { mode: Mode::Hub, address, limit: MAX_BYTES }
    }
}

/// A number, to which the address of a section may still have to be added.
#[derive(Clone, Copy, Debug, Default)]
pub(crate) struct Value {
    pub number: u32,
    pub section: Option<Section>,
    pub names_hub_label: bool,
    /// It names a label of the object's DAT block that the cog of inline assembly cannot have as a register.
    pub names_data: bool,
}

/// One pass.
pub(crate) struct Assembler<'a, E> {
    pub options: Options,
    pub frame: Option<Frame>,
    pub lines: &'a [Line<E>],
    pub host: &'a mut dyn Host<E>,
    pub labels: &'a mut Labels,
    pub block: Block,
    pub origin: Origin,
    /// Of the latest data, which a label alone on its line takes too.
    pub width: Width,
    /// The large immediates of P1 inline assembly, each with the offset of its instruction.
    pub literals: Vec<(u32, Value)>,
    /// The instructions of P2 inline assembly.
    pub inline_code: Vec<p2::Instruction>,
    /// How many more lines `DITTO` may assemble.
    pub repeats_left: u32,
    errors: Vec<Diagnostic>,
    line_failed: bool,
    labels_moved: bool,
    names_misaligned_label: bool,
}

pub(crate) struct Assembled {
    pub block: Block,
    pub origin: Origin,
    pub variables: Vec<(usize, usize)>,
    pub inline_code: Vec<p2::Instruction>,
}

pub(crate) fn run<E>(
    options: Options,
    frame: Option<Frame>,
    lines: &[Line<E>],
    variables: &[Variable],
    host: &mut dyn Host<E>,
    diagnostics: &mut Vec<Diagnostic>,
) -> Assembled {
    let mut labels = Labels::declare(options, host.conventions(), lines, variables, diagnostics);
    let (mut passes, mut begins_in_cog) = (0, labels.conventions.data_begins_in_cog);
    let (mut block, origin, inline_code, errors) = loop {
        let mut pass = Assembler::new(options, frame, begins_in_cog, lines, host, &mut labels);
        pass.assemble_lines(0..lines.len());
        pass.finish_inline();
        pass.forget_unplaced();
        pass.labels_moved |= std::mem::take(&mut pass.labels.variables.get_mut().have_moved);
        passes += 1;
        // A label between registers shows that the block was written to begin in the hub, as it officially does.
        if !pass.labels_moved && pass.names_misaligned_label && std::mem::take(&mut begins_in_cog) {
            passes = 0;
            continue;
        }
        if pass.labels_moved && passes == MAX_PASSES {
            let span = lines.first().map(|line| line.span);
            pass.errors.push(Diagnostic::error(span, "the addresses of these labels depend on themselves"));
        }
        if !pass.labels_moved || passes == MAX_PASSES {
            break (pass.block, pass.origin, pass.inline_code, pass.errors);
        }
    };
    let variables = std::mem::take(&mut labels.variables.get_mut().used);
    if variables.iter().map(|&(_, longs)| longs).sum::<usize>() > InlineAssembly::MAX_VARIABLES {
        let message = format!("inline assembly can use at most {} longs of variables", InlineAssembly::MAX_VARIABLES);
        diagnostics.push(Diagnostic::error(lines.first().map(|line| line.span), message));
    } else if !errors.iter().any(Diagnostic::is_error) {
        diagnostics.extend(warnings::check(options.chip, lines, &labels, !block.debug_code.is_empty()));
    }
    diagnostics.extend(errors);
    block.symbols = symbols(&labels);
    Assembled { block, origin, variables, inline_code }
}

fn symbols(labels: &Labels) -> Vec<Symbol> {
    let global = labels.entries.iter().filter(|entry| !entry.label.is_local() && !entry.is_left_out);
    global
        .map(|entry| {
            let unplaced = Position { offset: 0, cog: None, width: Width::Long, is_reserved_space: false };
            let Position { offset, cog, width, is_reserved_space } = entry.position.unwrap_or(unplaced);
            let (name, span) = (entry.label.name.clone(), entry.label.span);
            Symbol { name, span, offset, size: width, cog: cog.map(|bytes| bytes / 4), is_reserved_space }
        })
        .collect()
}

impl<'a, E> Assembler<'a, E> {
    fn new(
        options: Options,
        frame: Option<Frame>,
        begins_in_cog: bool,
        lines: &'a [Line<E>],
        host: &'a mut dyn Host<E>,
        labels: &'a mut Labels,
    ) -> Self {
        let origin = match (frame, options.chip) {
            (Some(frame), _) if frame.origin.mode == Mode::Hub && labels.are_relocated() => Origin::hub(0),
            (Some(frame), _) => frame.origin,
            (None, Chip::P1) => Origin::cog(0, MAX_BYTES),
            (None, Chip::P2) if begins_in_cog => Origin::cog(0, MAX_BYTES),
            (None, Chip::P2) => Origin::hub(if options.standalone { 0 } else { HUB_EXECUTION_START }),
        };
        labels.hub_shift = origin.address;
        labels.entries.iter_mut().for_each(|entry| entry.is_placed = false);
        Self {
            options,
            frame,
            lines,
            host,
            labels,
            block: Block::default(),
            origin,
            width: Width::Byte,
            literals: Vec::new(),
            inline_code: Vec::new(),
            repeats_left: MAX_BYTES,
            errors: Vec::new(),
            line_failed: false,
            labels_moved: false,
            names_misaligned_label: false,
        }
    }

    pub fn assemble_lines(&mut self, mut range: Range<usize>) {
        let mut choices = Choices::default();
        while let Some(index) = range.next() {
            self.enter_line(index);
            let (lines, listed) = (self.lines, self.block.lines.len());
            match &lines[index].statement {
                Statement::Choice(choice) => self.choose(choice, &mut choices),
                _ if choices.is_skipping() => {}
                Statement::Empty if lines[index].label.is_some() => {
                    self.align_lone_label(range.clone());
                    self.place_label(false);
                }
                Statement::Empty | Statement::Namespace(_) => self.place_label(false),
                Statement::Condition(_) => self.fail_here("expected an instruction after the condition"),
                Statement::Data { width, must_fit, items } => self.data(*width, *must_fit, items),
                Statement::File(name) => self.file(name),
                Statement::Directive { directive, arguments } => self.directive(*directive, arguments),
                Statement::Ditto(count) => range.start = self.ditto(count, range.clone()),
                Statement::DittoEnd => self.fail_here("`ditto end` has no `ditto` before it"),
                Statement::Instruction(instruction) => {
                    self.begin_instruction();
                    match self.options.chip {
                        Chip::P1 => self.p1_instruction(instruction),
                        Chip::P2 => self.p2_instruction(instruction),
                    }
                }
                Statement::SetClock(condition) => {
                    self.begin_instruction();
                    self.set_clock(*condition);
                }
                Statement::Debug { condition, statement } => {
                    self.align_for_code();
                    self.place_label(false);
                    self.debug(*condition, statement);
                }
            }
            if let Some(line) = self.block.lines.get_mut(listed..).and_then(<[_]>::last_mut) {
                line.size = self.block.bytes.len() as u32 - line.offset;
            }
        }
        self.end_choices(choices);
    }

    fn align_lone_label(&mut self, following: Range<usize>) {
        if self.options.chip != Chip::P1 || !self.labels.conventions.lone_labels_align {
            return;
        }
        let mut statements = self.lines[following].iter().map(|line| &line.statement);
        match statements.find(|statement| !matches!(statement, Statement::Empty)) {
            Some(Statement::Data { width, .. }) => self.align(*width),
            Some(Statement::Instruction(_) | Statement::Directive { directive: Directive::Org, .. }) => {
                self.align(Width::Long)
            }
            _ => {}
        }
    }

    pub fn enter_line(&mut self, index: usize) {
        self.labels.line = index;
        self.line_failed = false;
    }

    fn begin_instruction(&mut self) {
        self.block.has_code = true;
        self.align_for_code();
        self.place_label(false);
    }

    /// The P1 aligns in hub memory. The P2 aligns only the cog address, and runs hub code from any byte.
    pub fn align_for_code(&mut self) {
        self.width = Width::Long;
        match (self.options.chip, self.origin.mode) {
            (Chip::P1, _) => self.align(Width::Long),
            (Chip::P2, Mode::Hub) => {}
            (Chip::P2, _) => self.emit_zeros(self.origin.address.wrapping_neg() % 4),
        }
    }

    pub fn align(&mut self, width: Width) {
        self.emit_zeros(self.offset().wrapping_neg() % width.bytes());
    }

    pub fn offset(&self) -> u32 {
        self.block.bytes.len() as u32
    }

    /// Every statement calls this once it is aligned, so it also begins the line of the listing.
    pub fn place_label(&mut self, is_reserved_space: bool) {
        let line = self.labels.line;
        let cog = (self.origin.mode != Mode::Hub).then_some(self.origin.address);
        let position = self.line_span().into();
        self.block.lines.push(DataLine { offset: self.offset(), size: 0, cog: cog.map(|bytes| bytes / 4), position });
        let Some(label) = &self.lines[line].label else { return };
        if self.labels.ditto_index.is_some_and(|index| index > 0) {
            return self.fail(Diagnostic::error(label.span, "a label inside `ditto` would be defined more than once"));
        }
        let offset = self.offset();
        let position = Some(Position { offset, cog, width: self.width, is_reserved_space });
        let entry = self.labels.find(line, &label.name).map(|index| &mut self.labels.entries[index]);
        let Some(entry) = entry else { return };
        if std::mem::replace(&mut entry.is_placed, true) {
            let is_harmless = entry.position.is_some_and(|first| (first.offset, first.cog) == (offset, cog));
            let message = format!("the label `{}` is already defined", label.name);
            let first = entry.label.span;
            return match is_harmless {
                true => self.warn(Diagnostic::warning(label.span, message).with_label(first, "at the same address")),
                false => self.fail(Diagnostic::error(label.span, message).with_label(first, "first defined here")),
            };
        }
        entry.line = line;
        self.labels_moved |= std::mem::replace(&mut entry.position, position) != position;
    }

    /// A label that conditional assembly left out is not defined.
    fn forget_unplaced(&mut self) {
        for entry in &mut self.labels.entries {
            self.labels_moved |= std::mem::replace(&mut entry.is_left_out, !entry.is_placed) == entry.is_placed;
        }
    }

    pub fn line_span(&self) -> Span {
        self.lines.get(self.labels.line).map_or_else(Span::default, |line| line.span)
    }

    /// Keeps the first error of each line.
    pub fn fail(&mut self, error: Diagnostic) {
        if !std::mem::replace(&mut self.line_failed, true) && !self.errors.contains(&error) && !self.has_given_up() {
            self.errors.push(error);
        }
    }

    pub fn warn(&mut self, warning: Diagnostic) {
        if self.errors.len() < MAX_ERRORS / 2 && !self.errors.contains(&warning) {
            self.errors.push(warning);
        }
    }

    fn has_given_up(&self) -> bool {
        self.errors.len() >= MAX_ERRORS
    }

    pub fn fail_here(&mut self, message: impl Into<String>) {
        self.fail(Diagnostic::error(self.line_span(), message));
    }

    /// Makes `$` the current address.
    pub fn update_here(&mut self) {
        self.labels.is_in_hub = self.origin.mode == Mode::Hub;
        self.labels.here = if self.labels.is_in_hub { self.origin.address } else { self.origin.address / 4 };
    }

    fn evaluate_at(&mut self, term: &Term<E>, block_address: u32) -> (u32, Uses) {
        if self.has_given_up() {
            return (0, Uses::default());
        }
        self.update_here();
        self.labels.trial_address = block_address;
        self.labels.uses.take();
        let number = self.host.evaluate(&term.expression, self.labels).unwrap_or_else(|error| {
            self.fail(error);
            0
        });
        (number, self.labels.uses.take())
    }

    /// An expression with a hub address is evaluated for several addresses of its section, to see whether it moves
    /// with it.
    pub fn value(&mut self, term: &Term<E>, reading: Reading) -> Value {
        self.labels.reading = reading;
        let (number, uses) = self.evaluate_at(term, 0);
        if let Some(index) = uses.misaligned {
            self.names_misaligned_label = true;
            let message =
                format!("`{}` is not aligned to a long, so it is no register", self.labels.entries[index].label.name);
            self.fail(
                Diagnostic::error(term.span, message).with_hint("put `long` on its line, or use `@` for its offset"),
            );
        }
        let mut section = None;
        if uses.section.is_some() {
            let addresses = [0x1_5A5C, 0x6_A5A0];
            let moves = addresses.map(|address| self.evaluate_at(term, address).0.wrapping_sub(number));
            if moves == addresses && !uses.mixes_sections {
                section = uses.section;
            } else if moves != [0, 0] || uses.mixes_sections {
                self.fail(Diagnostic::error(term.span, "only a number can be added to an absolute address here"));
            }
        }
        self.labels.reading = Reading::Fixed;
        Value { number, section, names_hub_label: uses.hub_label, names_data: uses.data }
    }

    pub fn number(&mut self, term: &Term<E>) -> u32 {
        let value = self.value(term, Reading::Fixed);
        self.unrelocated(value, term, None)
    }

    pub fn unrelocated(&mut self, value: Value, term: &Term<E>, hint: Option<&str>) -> u32 {
        if value.section.is_some() {
            let error = Diagnostic::error(term.span, "an absolute address does not fit here");
            self.fail(Diagnostic { hint: hint.map(str::to_owned), ..error });
        }
        value.number
    }

    /// `what` names the operand in the message for a number above `limit`.
    pub fn bounded(&mut self, term: &Term<E>, limit: u32, what: &str, hint: Option<&str>) -> u32 {
        let value = self.value(term, Reading::Fixed);
        self.within(value, term, limit, what, hint)
    }

    pub fn within(&mut self, value: Value, term: &Term<E>, limit: u32, what: &str, hint: Option<&str>) -> u32 {
        let number = self.unrelocated(value, term, hint);
        if number > limit {
            let message = format!("{what} must be from 0 to {limit}, but this is {}", number as i32);
            self.fail(Diagnostic { hint: hint.map(str::to_owned), ..Diagnostic::error(term.span, message) });
        }
        number.min(limit)
    }

    /// Notes that what is emitted next holds `bits` bits of `value >> shift` at bit `position`.
    pub fn relocate(&mut self, value: Value, shift: u8, position: u8, bits: u8) {
        if let Some(section) = value.section {
            let (offset, addend) = (self.offset(), value.number as i32);
            self.block.relocations.push(Relocation { offset, section, addend, shift, position, bits });
        }
    }

    /// Moves the address on, and says whether the block has room for that many bytes.
    pub fn advance(&mut self, bytes: u32) -> bool {
        if bytes > MAX_BYTES - self.offset() {
            self.repeats_left = 0;
            self.fail_here(format!("the DAT block is larger than {MAX_BYTES} bytes"));
            return false;
        }
        if self.origin.mode != Mode::Frozen {
            self.origin.address = self.origin.address.saturating_add(bytes);
        }
        if self.origin.address > self.origin.limit {
            let limit = std::mem::replace(&mut self.origin.limit, u32::MAX);
            self.fail_here(match self.origin.mode {
                Mode::Hub => format!("this goes past the limit of hub address ${limit:X}"),
                _ => format!("this goes past the limit of cog address ${:03X}", limit / 4),
            });
        }
        true
    }

    pub fn emit(&mut self, bytes: &[u8]) {
        if self.advance(bytes.len().try_into().unwrap_or(u32::MAX)) {
            self.block.bytes.extend(bytes);
        }
    }

    pub fn emit_long(&mut self, long: u32) {
        self.emit(&long.to_le_bytes());
    }

    pub fn emit_zeros(&mut self, count: u32) {
        if self.advance(count) {
            self.block.bytes.resize((self.offset() + count) as usize, 0);
        }
    }
}
