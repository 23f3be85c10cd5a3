//! Spin2's built-in methods, for both chips. What is more than a few operations of the IR is in `runtime/spin2`.

mod cogs;
mod data;
mod pins;

use propfan_ir::{Value, ValueList};
use propfan_spin_core::Builtin;

pub use cogs::FLEXSPIN;

pub fn official() -> impl Iterator<Item = &'static Builtin> {
    cogs::BUILTINS.iter().chain(data::BUILTINS).chain(pins::BUILTINS)
}

fn one(value: Value) -> ValueList {
    ValueList::from_elem(value, 1)
}

fn none(_: ValueList) -> ValueList {
    ValueList::new()
}
