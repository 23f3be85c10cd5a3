//! Spin, as the official compiler and the P1's ROM interpreter define it, with flexspin's extensions. What it shares
//! with Spin2 is in [`propfan_spin_core`].

mod builtins;
mod fold;
mod names;
mod parse;
mod range_loop;
mod timing;
mod tokens;

lalrpop_util::lalrpop_mod!(
    #[allow(unused_imports, clippy::all)]
    grammar
);

use propfan_frontend::encoding::Charset;
use propfan_frontend::{Conventions, Diagnostic, Host, Object, Reported, Unit};
use propfan_ir::{Alignment, Chip, Value};
use propfan_spin_core::lower::Lowering;
use propfan_spin_core::operators::{Binary, Conversion, Modifier, Number, Unary};
use propfan_spin_core::parse::{Context, Lexicon, Names, Token, literals};
use propfan_spin_core::statement::{Body, Range};
use propfan_spin_core::syntax::Line;
use propfan_spin_core::timing::Interpreter;
use propfan_spin_core::tree::Resolved;
use propfan_spin_core::{Dialect, Predefined, Rules, mixed};
use propfan_spin2::lent::{self, NegativeStep};

pub fn compile(unit: &Unit, host: &mut dyn Host) -> Result<Object, Reported> {
    let conventions = host.conventions();
    let rules = Rules {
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
        has_structures: conventions.shared_syntax,
        p2_assembly: false,
        first_variable: None,
    };
    let charset = host.options().charset.unwrap_or(Charset::Parallax);
    propfan_spin_core::compile(&Spin { rules, charset, conventions, debug: host.options().debug }, unit, host)
}

struct Spin {
    rules: Rules,
    charset: Charset,
    conventions: &'static Conventions,
    debug: bool,
}

impl Dialect for Spin {
    fn rules(&self) -> &Rules {
        &self.rules
    }

    fn interpreter(&self) -> &dyn Interpreter {
        &timing::Rom
    }

    fn lexicon(&self) -> Lexicon {
        let is_shared = self.conventions.shared_syntax;
        let symbol = if is_shared { tokens::borrowed_symbol_length } else { tokens::symbol_length };
        let or_packed = |text: &str| literals::packed_length(text).or_else(|| tokens::percent_word_length(text));
        let special = if is_shared { or_packed } else { tokens::percent_word_length };
        Lexicon { symbol, special, underscore_after_prefix: is_shared }
    }

    fn parse(&self, context: Context, tokens: &[Token], names: Names) -> Result<Line, Diagnostic> {
        parse::parse(self, context, tokens, names)
    }

    fn arm_colon(&self, tokens: &[Token]) -> Option<usize> {
        parse::arm_colon(tokens)
    }

    fn assembly_closer(&self, tokens: &[Token], names: Names) -> Option<&'static str> {
        parse::assembly_closer(tokens, names)
    }

    fn predefined(&self, name: &str, chip: Chip) -> Option<Predefined> {
        names::predefined(name, chip).or_else(|| lent::on_blocks(name).filter(|_| self.conventions.system_routines))
    }

    fn predefined_names(&self) -> Vec<&'static str> {
        names::all()
    }

    fn is_reserved(&self, name: &str) -> bool {
        names::is_keyword(name) || names::is_predefined(name) && !self.conventions.builtins_give_way
    }

    fn fold_unary(&self, operator: Unary, x: Number) -> Result<Number, &'static str> {
        match lent::as_conversion(operator) {
            Some(conversion) => self.fold_conversion(conversion, x),
            None => fold::unary(operator, x),
        }
    }

    fn fold_binary(&self, operator: Binary, x: Number, y: Number) -> Result<Number, &'static str> {
        mixed::binary(self.conventions, operator, x, y, fold::binary)
    }

    fn fold_conversion(&self, conversion: Conversion, x: Number) -> Result<Number, &'static str> {
        mixed::conversion(self.conventions, conversion, x, fold::conversion)
    }

    fn lower_random(&self, lowering: &mut Lowering, modifier: Modifier, seed: Value) -> [Value; 2] {
        let routine = if modifier == Modifier::RandomForward { "random_forward" } else { "random_reverse" };
        [lowering.call_runtime("spin_support", routine, &[seed])[0]; 2]
    }

    fn lower_range_loop(&self, lowering: &mut Lowering, range: &Range<Resolved>, body: &Body<Resolved>) {
        match self.conventions.spin_reads_loop_ends_once {
            true => lent::lower_with_variable(lowering, range, body, NegativeStep::EndsLoop),
            false => range_loop::lower(lowering, range, body),
        }
    }
}
