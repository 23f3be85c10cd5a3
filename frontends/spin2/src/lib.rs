//! Spin2, as the official compiler and its interpreter define it. What it shares with Spin is in
//! [`propfan_spin_core`].

mod boot;
mod builtins;
mod debug;
mod floats;
mod fold;
pub mod lent;
mod names;
mod operators;
mod parse;
mod range_loop;
mod streams;
mod timing;
mod tokens;
mod version;

lalrpop_util::lalrpop_mod!(
    #[allow(unused_imports, clippy::all)]
    grammar
);

use propfan_frontend::encoding::Charset;
use propfan_frontend::{Conventions, Diagnostic, Entry, Host, Language, Object, Reported, Source, Unit, clock};
use propfan_ir::{Alignment, Chip, Value};
use propfan_spin_core::lower::Lowering;
use propfan_spin_core::operators::{Binary, Conversion, Modifier, Number, Unary};
use propfan_spin_core::parse::{Context, Lexicon, NameKind, Names, Token};
use propfan_spin_core::statement::{Body, Range};
use propfan_spin_core::syntax::Line;
use propfan_spin_core::timing::Interpreter;
use propfan_spin_core::tree::{Resolved, ResolvedObject};
use propfan_spin_core::{Dialect, Predefined, Rules, mixed};

use crate::names::Vocabulary;
use crate::range_loop::NegativeStep;
use crate::version::Version;

/// Compiles a Spin2 file, or one of bare P2 assembly.
pub fn compile(unit: &Unit, host: &mut dyn Host) -> Result<Object, Reported> {
    let dialect = Spin2::new(unit, host)?;
    let mut object = propfan_spin_core::compile(&dialect, unit, host)?;
    if let Some(resolved) = ResolvedObject::of(&object).filter(|_| !unit.is_runtime) {
        resolved.methods.iter().for_each(|method| streams::restore_on_exit(method.function, host.module()));
    }
    if unit.is_top && dialect.debug {
        object.clock = object.clock.or(Some(debug::default_clock(host.options().chip)));
        debug::configure(&mut object, host);
    }
    let sets_clock = unit.language == Language::Spin2
        && host.conventions().assembly_alone_gets_clock
        && object.constants.get("_autoclk").is_none_or(|it| it.bits() != Some(0));
    if let (Some(Entry::Image(image)), Some(clock), true) = (&mut object.entry, object.clock, sets_clock) {
        boot::set_clock_first(image, clock.mode);
    }
    Ok(object)
}

struct Spin2<'a> {
    source: &'a Source,
    rules: Rules,
    vocabulary: Vocabulary,
    version: Version,
    /// The source asks for no version, and has the latest one's words wherever it does not declare them itself.
    has_soft_keywords: bool,
    charset: Charset,
    debug: bool,
    conventions: &'static Conventions,
}

impl<'a> Spin2<'a> {
    fn new(unit: &'a Unit, host: &mut dyn Host) -> Result<Self, Reported> {
        let asked = match unit.language {
            Language::Spin2 => Version::of(&unit.source).map_err(|error| host.fail(error))?,
            _ => Some(Version::LATEST),
        };
        let (options, conventions) = (host.options(), host.conventions());
        let has_soft_keywords = asked.is_none() && conventions.late_keywords_give_way;
        let version = asked.unwrap_or(if has_soft_keywords { Version::LATEST } else { Version::DEFAULT });
        let default_clock =
            if options.debug { debug::default_clock(options.chip) } else { clock::internal(options.chip) };
        let names_varbase = unit.source.text.as_bytes().windows(7).any(|word| word.eq_ignore_ascii_case(b"varbase"));
        let rules = Rules {
            implicit_result: false,
            aligned_variables: false,
            locals_start_at_zero: true,
            locals_may_hide_methods: false,
            calls_need_parentheses: !conventions.optional_parentheses,
            narrow_assignments: true,
            division_by_zero_gives_zero: false,
            alignment: |_| Alignment::Exact,
            eager_conditional: !conventions.conditional_evaluates_one_side,
            bit_fields_wrap: true,
            registers_form_array: true,
            strict_case_fast: conventions.case_fast_is_one_table,
            has_structures: true,
            p2_assembly: true,
            // The interpreter keeps this long for itself, so only a program that names it can tell if it is missing.
            first_variable: names_varbase.then_some("varbase"),
        };
        Ok(Self {
            source: &unit.source,
            rules,
            vocabulary: Vocabulary::new(version, options, default_clock, unit.is_runtime, conventions),
            version,
            has_soft_keywords,
            charset: options.charset.unwrap_or(Charset::Latin1),
            debug: options.debug,
            conventions,
        })
    }

    /// Whether a keyword, given in lower case, gives way to a name that the program declares.
    fn gives_way(&self, word: &str) -> bool {
        version::gives_way(word) || self.has_soft_keywords && Version::adding(word).is_some()
    }
}

impl Dialect for Spin2<'_> {
    fn rules(&self) -> &Rules {
        &self.rules
    }

    fn interpreter(&self) -> &dyn Interpreter {
        &timing::Official
    }

    fn lexicon(&self) -> Lexicon {
        let is_shared = self.conventions.shared_syntax;
        let symbol = if is_shared { tokens::borrowed_symbol_length } else { tokens::symbol_length };
        Lexicon { symbol, special: tokens::special_length, underscore_after_prefix: is_shared }
    }

    fn parse(&self, context: Context, tokens: &[Token], names: Names) -> Result<Line, Diagnostic> {
        match context {
            Context::Statement | Context::Operands if tokens[0].is("debug") || tokens[0].is("%debug") => {
                debug::parse(self, context, tokens, names)
            }
            _ => parse::parse(self, context, tokens, names),
        }
    }

    fn arm_colon(&self, tokens: &[Token]) -> Option<usize> {
        parse::arm_colon(tokens)
    }

    fn assembly_closer(&self, tokens: &[Token], names: Names) -> Option<&'static str> {
        match tokens {
            [only] if only.is("asm") && names(only.text) == NameKind::Undeclared => Some("endasm"),
            [first, ..] if first.is("org") || first.is("orgh") => Some("end"),
            _ => None,
        }
    }

    fn predefined(&self, name: &str, _: Chip) -> Option<Predefined> {
        self.vocabulary.get(name)
    }

    fn predefined_names(&self) -> Vec<&'static str> {
        self.vocabulary.names()
    }

    /// The assembler's words are free outside assembly, as in flexspin.
    fn is_reserved(&self, name: &str) -> bool {
        let is_keyword = self.version.has(name) && tokens::terminal(name).is_some();
        (is_keyword || !self.conventions.builtins_give_way && self.vocabulary.is_reserved(name))
            && !self.gives_way(name)
    }

    fn fold_unary(&self, operator: Unary, x: Number) -> Result<Number, &'static str> {
        match fold::as_conversion(operator) {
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

    fn lower_random(&self, lowering: &mut Lowering, _: Modifier, seed: Value) -> [Value; 2] {
        let results = lowering.call_runtime("spin2/random", "advance", &[seed]);
        [results[0], results[1]]
    }

    fn lower_range_loop(&self, lowering: &mut Lowering, range: &Range<Resolved>, body: &Body<Resolved>) {
        match self.conventions.loop_variable_counts {
            true => range_loop::lower_with_variable(lowering, range, body, NegativeStep::CountsAsPositive),
            false => range_loop::lower(lowering, range, body),
        }
    }
}
