//! The text form of a module, which `docs/ir.md` describes. It leaves out source positions and the clock.

mod line;
mod parse;
mod print;

lalrpop_util::lalrpop_mod!(
    #[allow(clippy::all)]
    grammar,
    "/text/grammar.rs"
);

pub use parse::parse;
