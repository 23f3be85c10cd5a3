//! Spin, as the official compiler and the P1's ROM interpreter define it, with flexspin's extensions. What it shares
//! with Spin2 is in [`propfan_spin_core`].

mod builtins;
mod fold;
mod names;
mod parse;
mod range_loop;
mod tokens;

lalrpop_util::lalrpop_mod!(
    #[allow(unused_imports, clippy::all)]
    grammar
);

use propfan_frontend::encoding::Charset;
use propfan_frontend::{Diagnostic, Host, Object, Reported, Unit};
use propfan_ir::{Alignment, Chip, Value};
use propfan_spin_core::lower::Lowering;
use propfan_spin_core::operators::{Binary, Conversion, Modifier, Number, Unary};
use propfan_spin_core::parse::{Context, Lexicon, Names, Token};
use propfan_spin_core::statement::{Body, Range};
use propfan_spin_core::syntax::Line;
use propfan_spin_core::tree::Resolved;
use propfan_spin_core::{Dialect, Predefined, Rules};

pub fn compile(unit: &Unit, host: &mut dyn Host) -> Result<Object, Reported> {
    propfan_spin_core::compile(&Spin { charset: host.options().charset.unwrap_or(Charset::Parallax) }, unit, host)
}

struct Spin {
    charset: Charset,
}

impl Dialect for Spin {
    fn rules(&self) -> &Rules {
        &Rules {
            implicit_result: true,
            aligned_variables: true,
            locals_start_at_zero: false,
            locals_may_hide_methods: true,
            calls_need_parentheses: false,
            narrow_assignments: false,
            division_by_zero_gives_zero: true,
            // On the P2 an address may come from Spin2, whose variables are packed.
            alignment: |chip| if chip == Chip::P1 { Alignment::Truncated } else { Alignment::Exact },
            eager_conditional: false,
            bit_fields_wrap: false,
            registers_form_array: false,
            strict_case_fast: false,
            has_structures: false,
            p2_assembly: false,
            first_variable: None,
        }
    }

    fn lexicon(&self) -> Lexicon {
        Lexicon { symbol: tokens::symbol_length, special: tokens::percent_word_length }
    }

    fn parse(&self, context: Context, tokens: &[Token], names: Names) -> Result<Line, Diagnostic> {
        parse::parse(context, tokens, names, self.charset)
    }

    fn arm_colon(&self, tokens: &[Token]) -> Option<usize> {
        parse::arm_colon(tokens)
    }

    fn assembly_closer(&self, tokens: &[Token], names: Names) -> Option<&'static str> {
        parse::assembly_closer(tokens, names)
    }

    fn predefined(&self, name: &str, chip: Chip) -> Option<Predefined> {
        names::predefined(name, chip)
    }

    fn predefined_names(&self) -> Vec<&'static str> {
        names::all()
    }

    fn is_reserved(&self, name: &str) -> bool {
        names::is_reserved(name)
    }

    fn fold_unary(&self, operator: Unary, x: Number) -> Result<Number, &'static str> {
        fold::unary(operator, x)
    }

    fn fold_binary(&self, operator: Binary, x: Number, y: Number) -> Result<Number, &'static str> {
        fold::binary(operator, x, y)
    }

    fn fold_conversion(&self, conversion: Conversion, x: Number) -> Result<Number, &'static str> {
        fold::conversion(conversion, x)
    }

    fn lower_random(&self, lowering: &mut Lowering, modifier: Modifier, seed: Value) -> [Value; 2] {
        let routine = if modifier == Modifier::RandomForward { "random_forward" } else { "random_reverse" };
        [lowering.call_runtime("spin_support", routine, &[seed])[0]; 2]
    }

    fn lower_range_loop(&self, lowering: &mut Lowering, range: &Range<Resolved>, body: &Body<Resolved>) {
        range_loop::lower(lowering, range, body);
    }
}
