//! The constants, variables and builtins that Spin2 predefines.

use propfan_frontend::{Conventions, Options};
use propfan_ir::{Chip, Clock, Width};
use propfan_isa::{p1, p2};
use propfan_spin_core::operators::Number;
use propfan_spin_core::{EXTENSIONS, Predefined};
use rustc_hash::FxHashMap;

use crate::version::Version;
use crate::{builtins, lent, streams};

#[rustfmt::skip]
const REGISTERS: [&str; 24] = [
    "pr0", "pr1", "pr2", "pr3", "pr4", "pr5", "pr6", "pr7", "ijmp3", "iret3", "ijmp2", "iret2", "ijmp1", "iret1",
    "pa", "pb", "ptra", "ptrb", "dira", "dirb", "outa", "outb", "ina", "inb",
];

/// For `_clkmode`, as in Spin.
const P1_CLOCK_FLAGS: &str = "rcfast rcslow xinput xtal1 xtal2 xtal3 pll1x pll2x pll4x pll8x pll16x";

/// What flexspin has in Spin2, each with the builtin that it means. Its waits may last longer than the counter's range.
const FLEXSPIN_NAMES: [(&str, &str); 6] = [
    ("cnt", "getct"),
    ("waitx", "_waitx"),
    ("waitms", "_waitms"),
    ("waitus", "_waitus"),
    ("pinsetup", "pinstart"),
    ("_pinw", "pinwrite"),
];

/// By name in lower case, each with whether a program may not declare that name.
pub struct Vocabulary(FxHashMap<&'static str, (Predefined, bool)>);

impl Vocabulary {
    pub fn new(
        version: Version,
        options: &Options,
        default_clock: Clock,
        is_runtime: bool,
        conventions: &Conventions,
    ) -> Self {
        let chip = options.chip;
        let integer = |number| Predefined::Constant(Number::Integer(number));
        let mode_width = if chip == Chip::P1 { Width::Byte } else { Width::Long };
        let others = [
            ("pi", Predefined::Constant(Number::Float(std::f32::consts::PI))),
            ("newtask", integer(-1)),
            ("thistask", integer(-1)),
            ("debug_end_session", integer(27)),
            ("clkmode_", Predefined::Clock { is_mode: true, default: default_clock }),
            ("clkfreq_", Predefined::Clock { is_mode: false, default: default_clock }),
            ("clkmode", Predefined::Memory { address: options.clock_mode_address(), width: mode_width }),
            ("clkfreq", Predefined::Memory { address: options.clock_frequency_address(), width: Width::Long }),
            ("reg", if chip == Chip::P2 { Predefined::Registers { first: 0, mask: 511 } } else { Predefined::Missing }),
            ("send", Predefined::Stream(&streams::SEND)),
            ("recv", Predefined::Stream(&streams::RECV)),
            ("taskhlt", Predefined::CogVariable("taskhlt")),
        ];
        let official = (propfan_frontend::p2_symbols::constants().map(|(name, number)| (name, integer(number))))
            .chain(REGISTERS.map(|name| (name, register(name, chip))))
            .chain(builtins::official().map(|builtin| (builtin.name, Predefined::Builtin(builtin))))
            .chain(others);
        // MOVBYTS was the name of an instruction before it was a method, so every version has it.
        let mut names: FxHashMap<_, _> = (official.filter(|&(name, _)| version.has(name) || name == "movbyts"))
            .map(|(name, meaning)| (name, (meaning, version.has(name))))
            .collect();
        names.extend(EXTENSIONS.iter().map(|builtin| (builtin.name, (Predefined::Builtin(builtin), false))));
        if conventions.system_routines {
            let meanings = FLEXSPIN_NAMES.iter().filter_map(|&(name, meant)| Some((name, *names.get(meant)?)));
            let builtins = builtins::FLEXSPIN.iter().map(|it| (it.name, (Predefined::Builtin(it), false)));
            names.extend(meanings.chain(builtins).collect::<Vec<_>>());
            names.insert("chipver", (integer(if chip == Chip::P1 { 1 } else { 2 }), false));
        }
        if chip == Chip::P1 {
            names.extend(P1_CLOCK_FLAGS.split(' ').zip(0..).map(|(name, bit)| (name, (integer(1 << bit), false))));
        }
        if is_runtime {
            let task_state = [("__task", "task"), ("__running", "tasks"), ("__halted", "taskhlt")];
            names.extend(task_state.map(|(name, variable)| (name, (Predefined::CogVariable(variable), false))));
        }
        Self(names)
    }

    pub fn get(&self, name: &str) -> Option<Predefined> {
        let flag_value = || p2::flag_value_named(name).map(|table| Predefined::Constant(Number::Integer(table as i32)));
        self.0.get(name).map(|&(meaning, _)| meaning).or_else(flag_value).or_else(|| lent::underscored(name))
    }

    pub fn is_reserved(&self, name: &str) -> bool {
        self.0.get(name).is_some_and(|&(_, is_reserved)| is_reserved)
    }

    pub fn names(&self) -> Vec<&'static str> {
        self.0.keys().copied().collect()
    }
}

/// On the P1, PR0 to PR7 are plain variables of the cog.
fn register(name: &'static str, chip: Chip) -> Predefined {
    let number = match chip {
        Chip::P1 if name.starts_with("pr") => return Predefined::CogVariable(name),
        Chip::P1 => p1::register::named(name),
        Chip::P2 => p2::register::named(name),
    };
    number.map_or(Predefined::Missing, Predefined::Register)
}
