//! Spin2's built-in methods, for both chips. What is more than a few operations of the IR is in `runtime/spin2`.

mod cogs;
mod data;
mod pins;

use propfan_ir::{Value, ValueList};
use propfan_spin_core::Builtin;

pub fn official() -> impl Iterator<Item = &'static Builtin> {
    cogs::BUILTINS.iter().chain(data::BUILTINS).chain(pins::BUILTINS)
}

/// flexspin's, which a program may declare names over.
pub static EXTENSIONS: &[Builtin] = &[
    Builtin::command("_txraw", 1, |l, args| none(l.call_runtime("serial", "tx", args))),
    Builtin::command("_setbaud", 1, |l, args| none(l.call_runtime("serial", "set_baud", args))),
];

fn one(value: Value) -> ValueList {
    ValueList::from_elem(value, 1)
}

fn none(_: ValueList) -> ValueList {
    ValueList::new()
}
