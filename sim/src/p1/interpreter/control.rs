//! The bytecodes that concern no other cog: constants, branches, calls and returns.
//!
//! A frame is four words (the caller's object with the anchor's flags, its variables, its frame, and where to return)
//! and then the result, which the frame pointer points at, the parameters and the locals.

use propfan_isa::bytecode as op;

use super::math::{advance, is_within};
use super::{Machine, Pointer, note_entry, timing};
use crate::p1::hub::Size;

const ANCHOR_FLAGS: u32 = (op::ANCHOR_DROPS_RESULT | op::ANCHOR_TRAPS) as u32;
/// A stack of more frames than this is a ring.
const MOST_FRAMES: usize = 0x1_0000 / 12;

impl Machine<'_, '_, '_> {
    pub(super) fn control(&mut self, opcode: u8) {
        match opcode {
            op::ANCHOR..op::JUMP => self.anchor(opcode),
            op::JUMP => self.branch(true),
            op::CALL..=op::CALL_INDEXED_CHILD => self.call(opcode),
            op::LOOP_START | op::LOOP_AGAIN => {
                let count = self.pop().wrapping_sub((opcode == op::LOOP_AGAIN).into());
                self.branch((count == 0) == (opcode == op::LOOP_START));
                if count != 0 {
                    self.push(count);
                    self.spend(timing::PUSH);
                }
            }
            op::JUMP_IF_ZERO | op::JUMP_UNLESS_ZERO => {
                let is_zero = self.pop() == 0;
                self.branch(is_zero == (opcode == op::JUMP_IF_ZERO));
            }
            op::CASE_DONE => self.leave_choice(),
            op::CASE_VALUE | op::CASE_RANGE => {
                let [first, last] = self.pop_item(opcode == op::CASE_RANGE);
                let (offset, is_long) = self.fetch_offset();
                self.spend(if is_long && opcode == op::CASE_VALUE { timing::LONG_OFFSET } else { 0 });
                if is_within(self.peek(Size::Long, self.below_top(0)), first, last) {
                    self.shift(Pointer::Next, offset);
                }
            }
            op::LOOKUP_DONE => {
                self.shift(Pointer::Stack, -12);
                self.push(0);
            }
            op::LOOKUP..op::DROP => self.look(opcode),
            op::DROP => {
                let bytes = self.pop() as i32;
                self.shift(Pointer::Stack, bytes.wrapping_neg());
            }
            _ if opcode & !3 == op::ABORT => self.leave_method(opcode),
            _ => {
                let constant = match opcode {
                    op::MASK => op::mask(self.fetch()),
                    op::LITERAL.. => (op::LITERAL..=opcode).fold(0, |bits, _| bits << 8 | u32::from(self.fetch())),
                    _ => u32::from(opcode).wrapping_sub(op::ZERO.into()),
                };
                self.push(constant);
            }
        }
    }

    fn branch(&mut self, taken: bool) {
        let (offset, is_long) = self.fetch_offset();
        self.spend(if is_long { timing::LONG_OFFSET } else { 0 });
        self.shift(Pointer::Next, if taken { offset } else { 0 });
    }

    fn anchor(&mut self, flags: u8) {
        let object = self.get(Pointer::Object) | u32::from(flags);
        for word in [object, self.get(Pointer::Variables), self.get(Pointer::Frame), self.get(Pointer::Anchor)] {
            let address = self.shift(Pointer::Stack, 2);
            self.store(Size::Word, address, word);
            self.set(Pointer::Anchor, address);
        }
        self.push(0);
    }

    /// The two words in a place of the object's table.
    pub(super) fn table_entry(&self, slot: u32) -> (i32, i32) {
        let entry = self.peek(Size::Long, self.get(Pointer::Object).wrapping_add(slot << 2));
        ((entry & 0xffff) as i32, (entry >> 16) as i32)
    }

    fn call(&mut self, opcode: u8) {
        if opcode != op::CALL {
            let index = if opcode == op::CALL_INDEXED_CHILD { self.pop() } else { 0 };
            let slot = index.wrapping_add(self.fetch().into());
            let (object, variables) = self.table_entry(slot);
            self.shift(Pointer::Object, object);
            self.shift(Pointer::Variables, variables);
        }
        let slot = self.fetch().into();
        let ((start, local_bytes), anchor) = (self.table_entry(slot), self.get(Pointer::Anchor));
        self.set(Pointer::Anchor, self.peek(Size::Word, anchor));
        self.store(Size::Word, anchor, self.get(Pointer::Next));
        self.set(Pointer::Frame, anchor.wrapping_add(2));
        self.shift(Pointer::Stack, local_bytes);
        self.set(Pointer::Next, self.get(Pointer::Object).wrapping_add_signed(start));
        note_entry(self.cog);
    }

    fn leave_method(&mut self, opcode: u8) {
        let result =
            if opcode & op::WITH_VALUE != 0 { self.pop() } else { self.peek(Size::Long, self.get(Pointer::Frame)) };
        let mut flags = self.unwind();
        for _ in 0..MOST_FRAMES {
            if opcode & !op::WITH_VALUE == op::RETURN || flags & op::ANCHOR_TRAPS != 0 {
                break;
            }
            flags = self.unwind();
            self.spend(timing::UNWIND);
        }
        if flags & op::ANCHOR_DROPS_RESULT == 0 {
            self.push(result);
            self.spend(1);
        }
    }

    /// Goes back to the caller's frame, and gives the flags of the call's anchor.
    fn unwind(&mut self) -> u8 {
        let frame = self.get(Pointer::Frame);
        if let Some(profiler) = &mut self.cog.profiler {
            profiler.stopwatch.method_left(frame);
        }
        let [next, caller, variables, object] =
            [2, 4, 6, 8].map(|back| self.peek(Size::Word, frame.wrapping_sub(back)));
        self.set(Pointer::Stack, frame.wrapping_sub(8));
        self.set(Pointer::Next, next);
        self.set(Pointer::Frame, caller);
        self.set(Pointer::Variables, variables);
        self.set(Pointer::Object, object & !ANCHOR_FLAGS);
        (object & ANCHOR_FLAGS) as u8
    }

    /// The ends of a range, or one value twice.
    fn pop_item(&mut self, is_range: bool) -> [u32; 2] {
        if is_range { self.pop_several() } else { [self.pop(); 2] }
    }

    /// Drops the selector of a CASE or a LOOKUP, and goes to its end.
    fn leave_choice(&mut self) {
        let [end, _] = self.pop_several();
        self.set(Pointer::Next, self.get(Pointer::Object).wrapping_add(end));
    }

    fn look(&mut self, opcode: u8) {
        let [first, last] = self.pop_item(opcode & op::LOOKUP_RANGE != 0);
        let [selector, index] = [0, 2].map(|depth| self.peek(Size::Long, self.below_top(depth)));
        let last_index = index.wrapping_add((first as i32).abs_diff(last as i32));
        let found = match opcode & op::LOOKUP_DOWN {
            0 => (index..=last_index).contains(&selector).then(|| advance(first, selector - index, first, last)),
            _ => is_within(selector, first, last).then(|| index.wrapping_add((selector as i32).abs_diff(first as i32))),
        };
        self.store(Size::Long, self.below_top(2), found.unwrap_or(last_index.wrapping_add(1)));
        if found.is_some() {
            self.spend(timing::FOUND);
            self.leave_choice();
        }
    }
}
