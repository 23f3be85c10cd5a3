//! The text form of a module, which `docs/ir.md` describes. It leaves out source positions.

mod print;
