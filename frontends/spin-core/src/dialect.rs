//! All that a dialect of Spin tells the shared code.

use std::fmt::Debug;

use propfan_frontend::{Diagnostic, Host};
use propfan_ir::{Alignment, Chip, Clock, Value, ValueList, Width};

use crate::lower::Lowering;
use crate::operators::{Binary, Conversion, Modifier, Number, Unary};
use crate::parse::{Context, Lexicon, Names, Token};
use crate::statement::{Body, Range};
use crate::syntax::Line;
use crate::timing::Interpreter;
use crate::tree::Resolved;

pub trait Dialect {
    fn rules(&self) -> &Rules;

    fn interpreter(&self) -> &dyn Interpreter;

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

    /// Under a modifier that makes pseudo-random numbers, the next value of a variable and the number.
    fn lower_random(&self, lowering: &mut Lowering, modifier: Modifier, seed: Value) -> [Value; 2];

    fn lower_range_loop(&self, lowering: &mut Lowering, range: &Range<Resolved>, body: &Body<Resolved>);
}

/// What a DEBUG statement does with its operands.
pub trait Script: Debug {
    /// In a method, where an operand may give several values.
    fn lower(&self, lowering: &mut Lowering, operands: &[ValueList]);

    /// In assembly: see [`propfan_pasm::Host::debug_record`]. Each operand comes with whether it is a plain constant.
    fn record(&self, operands: &[(u32, bool)]) -> Vec<u8>;

    /// See [`propfan_pasm::Host::debug_printer`].
    fn printer(&self, host: &mut dyn Host) -> Vec<u8>;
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
    /// `? :` evaluates all three operands.
    pub eager_conditional: bool,
    /// `.[n]` holds a lowest bit and a count of further bits, `.[high..low]` wraps round from bit 31 to bit 0, and
    /// either is evaluated before the variable's index.
    pub bit_fields_wrap: bool,
    /// An index on a register steps to other registers, and in a constant its name is its number.
    pub registers_form_array: bool,
    /// The values of a CASE_FAST are all different and lie within 255 of each other.
    pub strict_case_fast: bool,
    pub has_structures: bool,
    /// DAT blocks and `ORG` blocks are P2 assembly whatever the target, they may hold `DEBUG`, and a top object that has
    /// only CON and DAT is a program.
    pub p2_assembly: bool,
    /// A long that comes before those in VAR.
    pub first_variable: Option<&'static str>,
}

#[derive(Clone, Copy)]
pub enum Predefined {
    Constant(Number),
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
    /// A long that each cog has for itself, under this name in the IR.
    CogVariable(&'static str),
    /// SEND or RECV: a cog variable called as the builtin is, whose calls go to the builtin, one argument at a time.
    Stream(&'static Builtin),
    /// The mode or the frequency that the object's constants ask for, or else that of `default`.
    Clock {
        is_mode: bool,
        default: Clock,
    },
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
    /// Its second argument is a call that it makes itself. In place of that it gets the call's arguments, and then the
    /// instance and the function's number, or else the method pointer and 0.
    pub takes_call: bool,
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
        Self {
            name,
            parameters,
            results: 1,
            is_statement: false,
            starts_method: false,
            takes_call: false,
            only_on: None,
            lower,
        }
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

    pub const fn taking_call(self) -> Self {
        Self { takes_call: true, ..self }
    }

    pub const fn starting_methods(self) -> Self {
        Self { starts_method: true, ..self }
    }
}
