//! All that a dialect of Spin tells the shared code.

use propfan_frontend::Diagnostic;
use propfan_ir::{Alignment, Chip, Value, ValueList, Width};

use crate::lower::Lowering;
use crate::operators::{Binary, Conversion, Modifier, Number, Unary};
use crate::parse::{Context, Lexicon, Names, Token};
use crate::statement::{Body, Range};
use crate::syntax::Line;
use crate::tree::Resolved;

pub trait Dialect {
    fn rules(&self) -> &Rules;

    fn lexicon(&self) -> Lexicon;

    /// Parses tokens, of which there is at least one. None is invalid, and the brackets match.
    fn parse(&self, context: Context, tokens: &[Token], names: Names) -> Result<Line, Diagnostic>;

    /// Where the colon is that ends the labels of a CASE arm.
    fn arm_colon(&self, tokens: &[Token]) -> Option<usize>;

    /// If the line opens inline assembly, the word that closes it.
    fn assembly_closer(&self, tokens: &[Token], names: Names) -> Option<&'static str>;

    /// What a name, given in lower case, means before the program declares anything.
    fn predefined(&self, name: &str, chip: Chip) -> Option<Predefined>;

    /// The predefined names, for hints at spelling.
    fn predefined_names(&self) -> Vec<&'static str>;

    /// Whether a program may not declare a name, given in lower case. Other predefined names give way.
    fn is_reserved(&self, name: &str) -> bool;

    /// An operator of a constant expression; `Err` holds the message.
    fn fold_unary(&self, operator: Unary, x: Number) -> Result<Number, &'static str>;

    fn fold_binary(&self, operator: Binary, x: Number, y: Number) -> Result<Number, &'static str>;

    fn fold_conversion(&self, conversion: Conversion, x: Number) -> Result<Number, &'static str>;

    /// The next value of a variable under a modifier that makes pseudo-random numbers.
    fn lower_random(&self, lowering: &mut Lowering, modifier: Modifier, seed: Value) -> Value;

    fn lower_range_loop(&self, lowering: &mut Lowering, range: &Range<Resolved>, body: &Body<Resolved>);
}

/// The differences that need only be stated.
pub struct Rules {
    /// Every method has a result, called `RESULT` too, and it comes first in the frame. A bare ABORT gives it, and so
    /// does a trapped call that did not abort.
    pub implicit_result: bool,
    /// VAR is sorted into longs, words and bytes, and locals are aligned. Otherwise both are packed as declared.
    pub aligned_variables: bool,
    pub locals_start_at_zero: bool,
    /// With a warning.
    pub locals_may_hide_methods: bool,
    pub calls_need_parentheses: bool,
    /// The value of an assignment is cut to the size of its target.
    pub narrow_assignments: bool,
    /// Otherwise the IR's division stands.
    pub division_by_zero_gives_zero: bool,
    /// Of an access through an address that the program computed.
    pub alignment: fn(Chip) -> Alignment,
}

#[derive(Clone, Copy)]
pub enum Predefined {
    Constant(Number),
    /// A register whose index selects bits.
    Register(u16),
    /// A file of registers that takes an index: `first | index & mask`.
    Registers {
        first: u16,
        mask: u16,
    },
    /// A variable at a fixed address.
    Memory {
        address: i32,
        width: Width,
    },
    Builtin(&'static Builtin),
    /// It exists only on the other chip.
    Missing,
}

/// A built-in method.
pub struct Builtin {
    /// In lower case.
    pub name: &'static str,
    pub parameters: usize,
    pub results: usize,
    /// Whether its results may be dropped.
    pub is_statement: bool,
    /// It starts a cog, and its last argument but one may be a call, which is then made in that cog.
    pub starts_method: bool,
    pub only_on: Option<Chip>,
    pub lower: fn(&mut Lowering, &[Value]) -> ValueList,
}

impl Builtin {
    /// One that gives a value and does nothing else, so a call whose value cannot matter may be left out.
    pub const fn function(
        name: &'static str,
        parameters: usize,
        lower: fn(&mut Lowering, &[Value]) -> ValueList,
    ) -> Self {
        Self { name, parameters, results: 1, is_statement: false, starts_method: false, only_on: None, lower }
    }

    /// One that gives no value.
    pub const fn command(
        name: &'static str,
        parameters: usize,
        lower: fn(&mut Lowering, &[Value]) -> ValueList,
    ) -> Self {
        Self { results: 0, is_statement: true, ..Self::function(name, parameters, lower) }
    }

    pub const fn with_results(self, results: usize) -> Self {
        Self { results, ..self }
    }

    pub const fn only_on(self, chip: Chip) -> Self {
        Self { only_on: Some(chip), ..self }
    }

    pub const fn starting_methods(self) -> Self {
        Self { starts_method: true, ..self }
    }
}
