//! Data, files, repeated lines, and the directives that move the address.

use std::ops::Range;

use propfan_frontend::Diagnostic;
use propfan_ir::{Chip, Width};
use propfan_isa::p2::{HUB_EXECUTION_START, LUT_START};
use propfan_isa::{p1, p2};

use crate::assembler::{Assembler, MAX_BYTES, Mode, Origin};
use crate::labels::Reading;
use crate::syntax::{Directive, Encoding, Item, Statement, Term};

const P1_REGISTERS: u32 = p1::register::PAR as u32;

impl<E> Assembler<'_, E> {
    pub fn data(&mut self, width: Width, must_fit: bool, items: &[Item<E>]) {
        self.width = width;
        if self.options.chip == Chip::P1 {
            self.align(width);
        }
        self.place_label(false);
        for item in items {
            match item.encoding {
                Encoding::Fixed(width) => self.fixed_item(item, width, must_fit),
                Encoding::Variable { signed } => self.variable_item(&item.value, signed),
            }
        }
    }

    fn fixed_item(&mut self, item: &Item<E>, width: Width, must_fit: bool) {
        let value = self.value(&item.value, Reading::Data);
        let (least, most) = (-1 - i64::from(width.mask() / 2), i64::from(width.mask()));
        let number = value.number as i32;
        if must_fit && !(least..=most).contains(&number.into()) {
            let message = format!("{number} does not fit in a {}: the range is {least} to {most}", width.name());
            self.fail(Diagnostic::error(item.value.span, message));
        }
        let count = item.count.as_ref().map_or(1, |count| self.count(count));
        if count > (MAX_BYTES - self.offset()) / width.bytes() {
            self.advance(u32::MAX);
            return;
        }
        for _ in 0..count {
            self.relocate(value, 0, 0, 8 * width.bytes() as u8);
            self.emit(&value.number.to_le_bytes()[..width.bytes() as usize]);
        }
    }

    fn count(&mut self, term: &Term<E>) -> u32 {
        let value = self.value(term, Reading::Count);
        let count = self.unrelocated(value, term, None) as i32;
        if count < 0 && self.options.chip == Chip::P2 {
            self.fail(Diagnostic::error(term.span, format!("a count cannot be negative, but this is {count}")));
        }
        count.max(0) as u32
    }

    /// Seven bits to a byte, with the top bit set while more follow; a fourth byte holds eight.
    fn variable_item(&mut self, term: &Term<E>, signed: bool) {
        let number = self.number(term);
        let fits = |bits: u32| if signed { matches!(number as i32 >> (bits - 1), 0 | -1) } else { number >> bits == 0 };
        if !fits(29) {
            self.fail(Diagnostic::error(term.span, "`fvar` and `fvars` hold at most 29 bits"));
        }
        let last = (0..3).find(|index| fits(7 * (index + 1))).unwrap_or(3);
        for index in 0..last {
            self.emit(&[(number >> (7 * index)) as u8 | 0x80]);
        }
        self.emit(&[(number >> (7 * last)) as u8 & if last == 3 { 0xFF } else { 0x7F }]);
    }

    pub fn file(&mut self, name: &str) {
        self.width = Width::Byte;
        self.place_label(false);
        match self.host.file(name, self.line_span()) {
            Ok(bytes) => self.emit(&bytes),
            Err(error) => self.fail(error),
        }
    }

    /// Repeats the lines at the start of `following`, and gives the index of the line after `ditto end`.
    pub fn ditto(&mut self, count: &Term<E>, following: Range<usize>) -> usize {
        self.width = Width::Long;
        self.place_label(false);
        let count = self.count(count);
        let is_ditto =
            |&index: &usize| matches!(self.lines[index].statement, Statement::Ditto(_) | Statement::DittoEnd);
        let Some(end) =
            following.clone().find(is_ditto).filter(|&end| matches!(self.lines[end].statement, Statement::DittoEnd))
        else {
            self.fail_here("this `ditto` has no `ditto end`");
            return following.start;
        };
        match self.repeats_left.checked_sub(count.saturating_mul((end - following.start).max(1) as u32)) {
            Some(left) => self.repeats_left = left,
            None => {
                self.fail_here(format!("`ditto` repeats more than {MAX_BYTES} lines"));
                return end + 1;
            }
        }
        for index in 0..count {
            self.labels.ditto_index = Some(index);
            self.assemble_lines(following.start..end);
            if self.repeats_left == 0 {
                break;
            }
        }
        self.labels.ditto_index = None;
        self.enter_line(end);
        self.width = Width::Long;
        self.place_label(false);
        end + 1
    }

    pub fn directive(&mut self, directive: Directive, arguments: &[Term<E>]) {
        self.width = Width::Long;
        let moves_origin = matches!(directive, Directive::Org | Directive::OrgHub | Directive::OrgFrozen);
        if moves_origin && self.frame.is_some() {
            return self.fail_here("the origin cannot be changed inside inline assembly");
        }
        if matches!(directive, Directive::Reserve | Directive::OrgFill) && self.origin.mode != Mode::Cog {
            self.fail(Diagnostic::error(self.line_span(), "this needs a cog address").with_hint("put `org` before it"));
            return self.place_label(false);
        }
        // The P1's assembler takes a directive for an instruction: it aligns, and its label has the old address.
        let is_aligning = matches!(directive, Directive::Align(_));
        let label_first = directive == Directive::Reserve || self.options.chip == Chip::P1 && !is_aligning;
        if label_first {
            self.align_for_code();
            self.place_label(directive == Directive::Reserve);
        }
        let first = arguments.first();
        match directive {
            Directive::Org => self.org(arguments),
            Directive::OrgFrozen => self.origin = Origin { mode: Mode::Frozen, ..Origin::cog(0, MAX_BYTES) },
            Directive::OrgHub => self.org_hub(arguments),
            Directive::OrgFill => first.into_iter().for_each(|target| self.fill_to(target)),
            Directive::Reserve => self.reserve(first),
            Directive::Fit => self.fit(first),
            Directive::Align(width) => self.align(width),
        }
        if !label_first {
            self.place_label(false);
        }
    }

    fn org(&mut self, arguments: &[Term<E>]) {
        let highest = if self.options.chip == Chip::P1 { P1_REGISTERS } else { HUB_EXECUTION_START };
        let numbers: Vec<_> = arguments.iter().map(|term| self.bounded(term, highest, "a cog address", None)).collect();
        self.origin = match (self.options.chip, numbers.as_slice()) {
            (_, &[start, limit]) => Origin::cog(start, limit),
            // P1 programs go on with hub data after their cog code, so only `fit` and `res` look at the address.
            (chip, _) if chip == Chip::P1 || !self.labels.conventions.org_implies_limit => {
                Origin::cog(numbers.first().copied().unwrap_or(0), MAX_BYTES)
            }
            (_, &[start]) => Origin::cog(start, if start < LUT_START { LUT_START } else { highest }),
            _ => Origin::cog(0, p2::register::PTRA.into()),
        };
    }

    fn org_hub(&mut self, arguments: &[Term<E>]) {
        let numbers: Vec<_> =
            arguments.iter().map(|term| self.bounded(term, MAX_BYTES, "a hub address", None)).collect();
        let is_placed = self.options.standalone || self.options.chip == Chip::P1 || self.labels.are_relocated();
        let lowest = if is_placed { self.offset() } else { HUB_EXECUTION_START };
        let address = numbers.first().copied().unwrap_or(lowest);
        if address < lowest {
            self.fail_here(format!("the hub address must be at least ${lowest:X} here, but is ${address:X}"));
        }
        self.origin = Origin::hub(if is_placed { lowest } else { address });
        self.labels.hub_shift = self.origin.address.wrapping_sub(self.offset());
        self.emit_zeros(address.saturating_sub(self.origin.address));
        self.origin.limit = numbers.get(1).copied().unwrap_or(MAX_BYTES);
    }

    fn fill_to(&mut self, target: &Term<E>) {
        let target = self.bounded(target, HUB_EXECUTION_START, "a cog address", None);
        match (target * 4).checked_sub(self.origin.address) {
            Some(gap) => self.emit_zeros(gap),
            None => self.fail_here(format!("the cog address is already past ${target:03X}")),
        }
    }

    fn reserve(&mut self, count: Option<&Term<E>>) {
        let count = count.map_or(1, |count| self.number(count));
        // Inline code that has no origin of its own gets its return and its literals after the last line.
        if self.frame.is_some_and(|frame| !frame.owns_registers) {
            return self.emit_zeros(count.saturating_mul(4));
        }
        // The official assemblers let a negative count move the address back.
        self.origin.address = self.origin.address.wrapping_add(count.wrapping_mul(4));
        match self.options.chip {
            Chip::P1 if self.labels.conventions.org_implies_limit => self.check_fit(P1_REGISTERS),
            _ => _ = self.advance(0),
        }
    }

    fn fit(&mut self, limit: Option<&Term<E>>) {
        let limit = match limit {
            Some(limit) => self.number(limit),
            None if self.origin.mode == Mode::Hub => MAX_BYTES,
            None if self.options.chip == Chip::P2 && !self.labels.conventions.org_implies_limit => HUB_EXECUTION_START,
            None => P1_REGISTERS,
        };
        self.check_fit(limit);
    }

    fn check_fit(&mut self, limit: u32) {
        let (address, unit) = match self.origin.mode {
            Mode::Hub => (self.origin.address, "byte"),
            _ => (self.origin.address.div_ceil(4), "long"),
        };
        if address > limit {
            let excess = address - limit;
            let plural = if excess == 1 { "" } else { "s" };
            self.fail_here(format!(
                "the code does not fit below {limit} (${limit:03X}): it is {excess} {unit}{plural} too large"
            ));
        }
    }
}
