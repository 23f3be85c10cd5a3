//! CASE, LOOKUP and LOOKDOWN. Each evaluates its items in order and stops at the first match; runs of constant items
//! become one switch, and a LOOKUP of constants becomes a table.

use propfan_ir::BinaryOp::{Add, Eq, LeUnsigned, LtSigned, LtUnsigned, MaxSigned, MinSigned, Shl, Sub};
use propfan_ir::{Access, Block, Global, UnaryOp, Value, Variable, Width};

use super::Lowering;
use crate::operators::LookupKind;
use crate::statement::{Arm, Body, Item};
use crate::timing::Step;
use crate::tree::{Expr, Resolved};

/// Fewer items are quicker to test one by one than to fetch.
const FEWEST_TABLE_ITEMS: usize = 3;
/// The code for an item takes about as much room as this many entries of a table.
const ENTRIES_PER_ITEM: i64 = 16;

/// A LOOKUP or LOOKDOWN under way.
#[derive(Clone, Copy)]
struct Search {
    selector: Value,
    result: Variable,
    done: Block,
}

impl Lowering<'_> {
    pub(super) fn case(
        &mut self,
        selector: &Expr,
        arms: &[Arm<Resolved>],
        other: Option<&Body<Resolved>>,
        is_fast: bool,
    ) {
        let selector = self.value(selector);
        let (times, leaving) = (self.case_times(arms, is_fast), self.time(Step::Case { is_fast }).after);
        let bodies: Vec<Block> = arms.iter().map(|_| self.builder.new_block()).collect();
        let mut constants = Vec::new();
        for (arm, &body) in arms.iter().zip(&bodies) {
            for label in &arm.labels {
                if let Some((first, last)) = constant_ends(label) {
                    constants.push((first.min(last), first.max(last), body));
                    continue;
                }
                self.switch_or_go_on(selector, &mut constants);
                let ends = self.ends(label);
                let (matches, rest) = (self.is_between(selector, ends), self.builder.new_block());
                self.builder.branch(matches, body, rest);
                self.builder.switch_to(rest);
            }
        }
        self.switch_or_go_on(selector, &mut constants);
        let done = self.builder.new_block();
        self.elapse(times[arms.len()]);
        other.into_iter().for_each(|body| self.body(body));
        self.builder.fall_into(done);
        for ((arm, body), time) in arms.iter().zip(bodies).zip(times) {
            self.builder.switch_to(body);
            self.elapse(time);
            self.body(&arm.body);
            self.builder.fall_into(done);
        }
        self.elapse(leaving);
    }

    fn switch_or_go_on(&mut self, selector: Value, cases: &mut Vec<(i32, i32, Block)>) {
        if !cases.is_empty() {
            let rest = self.builder.new_block();
            self.builder.switch(selector, &std::mem::take(cases), rest);
            self.builder.switch_to(rest);
        }
    }

    fn ends(&mut self, item: &Item<Expr>) -> (Value, Value) {
        let first = self.value(&item.first);
        (first, item.last.as_ref().map_or(first, |last| self.value(last)))
    }

    /// The lower end of a range that may run either way, and the distance to the other.
    pub fn extent(&mut self, (first, last): (Value, Value)) -> (Value, Value) {
        if first == last {
            return (first, self.builder.int(0));
        }
        let (low, high) = (self.builder.binary(MinSigned, first, last), self.builder.binary(MaxSigned, first, last));
        (low, self.builder.binary(Sub, high, low))
    }

    pub fn is_between(&mut self, value: Value, ends: (Value, Value)) -> Value {
        if ends.0 == ends.1 {
            return self.builder.binary(Eq, value, ends.0);
        }
        let (low, distance) = self.extent(ends);
        let above = self.builder.binary(Sub, value, low);
        self.builder.binary(LeUnsigned, above, distance)
    }

    /// `amount`, negated if the range runs downwards.
    pub fn along(&mut self, (first, last): (Value, Value), amount: Value) -> Value {
        let downwards = self.builder.binary(LtSigned, last, first);
        let negated = self.builder.unary(UnaryOp::Neg, amount);
        self.builder.select(downwards, negated, amount)
    }

    pub(super) fn lookup(&mut self, kind: LookupKind, selector: &Expr, items: &[Item<Expr>]) -> Value {
        let selector = self.value(selector);
        let search = Search { selector, result: self.builder.new_variable(), done: self.builder.new_block() };
        match table_entries(items) {
            Some(entries) if !kind.down => self.fetch(search, kind.base, &entries),
            _ => self.search_items(search, kind, items),
        }
        let zero = self.builder.int(0);
        self.found(search, zero);
        self.builder.read(search.result)
    }

    fn found(&mut self, search: Search, value: Value) {
        self.builder.write(search.result, value);
        self.builder.fall_into(search.done);
    }

    fn fetch(&mut self, search: Search, base: i32, entries: &[i32]) {
        let fits = |width: &Width| entries.iter().all(|&entry| entry as u32 <= width.mask());
        let width = Width::ALL.into_iter().find(fits).unwrap_or(Width::Long);
        let bytes = entries.iter().flat_map(|entry| entry.to_le_bytes().into_iter().take(width.bytes() as usize));
        let table = Global::with_bytes(format!("{}.lookup", self.builder.function.name), bytes.collect());
        let table = self.host.module().globals.push(Global { read_only: true, ..table });

        let [inside, outside] = self.new_blocks();
        let builder = &mut self.builder;
        let index = builder.binary_int(Sub, search.selector, base);
        let is_inside = builder.binary_int(LtUnsigned, index, entries.len() as i32);
        builder.branch(is_inside, inside, outside);
        builder.switch_to(inside);
        let (start, offset) = (builder.global_address(table, 0), builder.binary_int(Shl, index, width.shift() as i32));
        let address = builder.binary(Add, start, offset);
        let entry = builder.load(Access::aligned(width), address);
        self.found(search, entry);
        self.builder.switch_to(outside);
    }

    fn search_items(&mut self, search: Search, kind: LookupKind, items: &[Item<Expr>]) {
        let mut position = self.builder.int(kind.base);
        let mut cases = Vec::new();
        for item in items {
            let hit = self.builder.new_block();
            let known = self.builder.function.as_int(position).and_then(|position| selectors(kind, position, item));
            let (rest, ends, distance);
            if let Some((low, high)) = known {
                cases.push((low, high, hit));
                rest = self.builder.current_block();
                self.builder.switch_to(hit);
                ends = self.ends(item);
                distance = self.extent(ends).1;
            } else {
                self.switch_or_go_on(search.selector, &mut cases);
                ends = self.ends(item);
                distance = self.extent(ends).1;
                let matches = if kind.down {
                    self.is_between(search.selector, ends)
                } else {
                    let into = self.builder.binary(Sub, search.selector, position);
                    self.builder.binary(LeUnsigned, into, distance)
                };
                rest = self.builder.new_block();
                self.builder.branch(matches, hit, rest);
                self.builder.switch_to(hit);
            }
            // A range maps the selector from one scale to the other.
            let (from, mut value) = if kind.down { (ends.0, position) } else { (position, ends.0) };
            if item.last.is_some() {
                let into = self.builder.binary(Sub, search.selector, from);
                let into = self.along(ends, into);
                value = self.builder.binary(Add, value, into);
            }
            self.found(search, value);
            self.builder.switch_to(rest);
            let length = self.builder.binary_int(Add, distance, 1);
            position = self.builder.binary(Add, position, length);
        }
        self.switch_or_go_on(search.selector, &mut cases);
    }
}

fn constant_ends(item: &Item<Expr>) -> Option<(i32, i32)> {
    Some((item.first.constant?, item.last.as_ref().unwrap_or(&item.first).constant?))
}

/// The selectors that stop at an item, if they are known without evaluating it.
fn selectors(kind: LookupKind, position: i32, item: &Item<Expr>) -> Option<(i32, i32)> {
    match constant_ends(item) {
        Some((first, last)) if kind.down => Some((first.min(last), first.max(last))),
        Some((first, last)) => Some((position, position.checked_add_unsigned(first.abs_diff(last))?)),
        None if kind.down || item.last.is_some() || item.first.has_effects => None,
        None => Some((position, position)),
    }
}

/// The values of a list of constants, if a table is the better way to have them.
fn table_entries(items: &[Item<Expr>]) -> Option<Vec<i32>> {
    let ranges: Vec<(i32, i32)> = items.iter().map(constant_ends).collect::<Option<_>>()?;
    let length: i64 = ranges.iter().map(|&(first, last)| i64::from(first.abs_diff(last)) + 1).sum();
    let values = |&(first, last): &(i32, i32)| {
        (0..=first.abs_diff(last) as i32).map(move |step| if last < first { first - step } else { first + step })
    };
    (items.len() >= FEWEST_TABLE_ITEMS && length <= ENTRIES_PER_ITEM * items.len() as i64)
        .then(|| ranges.iter().flat_map(values).collect())
}
