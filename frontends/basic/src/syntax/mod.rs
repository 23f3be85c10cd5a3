//! From text to a tree.
//!
//! [`lexer`] makes tokens; [`reader`] cuts them into statements; [`context`] decides which words of a statement are
//! keywords; the grammar parses that one statement; and [`blocks`] nests the statements. An error costs one line.

mod assembly;
pub mod ast;
mod blocks;
mod context;
mod lexer;
mod line;
mod reader;
mod token;

lalrpop_util::lalrpop_mod!(
    #[allow(clippy::all, unused_imports)]
    grammar,
    "/syntax/grammar.rs"
);

use propfan_frontend::{Diagnostic, Source};

use crate::Dialect;

pub fn parse(source: &Source, dialect: Dialect) -> Result<ast::Block, Vec<Diagnostic>> {
    let mut reader = reader::Reader::new(source, dialect);
    let program = reader.program();
    if reader.errors.is_empty() { Ok(program) } else { Err(reader.errors) }
}
