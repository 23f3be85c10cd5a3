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

/// A statement beside `else` either ends the `if` or begins a block. Only one reading of a file leaves its blocks
/// matched, so flexspin's dialect can fall back on the manual's.
pub fn parse(source: &Source, dialect: Dialect) -> Result<ast::File, Vec<Diagnostic>> {
    let read = |else_takes_one_statement| {
        let mut reader = reader::Reader::new(source, dialect, else_takes_one_statement);
        let statements = reader.program();
        match reader.errors.is_empty() {
            true => Ok(ast::File { statements, addressed: reader.survey.addressed }),
            false => Err(reader.errors),
        }
    };
    let usual = dialect.conventions.else_takes_one_statement;
    read(usual).or_else(|errors| if usual { read(false).map_err(|_| errors) } else { Err(errors) })
}
