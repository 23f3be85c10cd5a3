//! The constants, registers and builtins that Spin predefines.

use propfan_ir::Chip;
use propfan_spin_core::operators::Number;
use propfan_spin_core::{EXTENSIONS, Predefined};

use crate::builtins::{BUILTINS, P2_COUNTER};
use crate::tokens::terminal;

const INTEGERS: [(&str, i32); 15] = [
    ("true", -1),
    ("false", 0),
    ("posx", i32::MAX),
    ("negx", i32::MIN),
    ("rcfast", 0x001),
    ("rcslow", 0x002),
    ("xinput", 0x004),
    ("xtal1", 0x008),
    ("xtal2", 0x010),
    ("xtal3", 0x020),
    ("pll1x", 0x040),
    ("pll2x", 0x080),
    ("pll4x", 0x100),
    ("pll8x", 0x200),
    ("pll16x", 0x400),
];

const FIRST_REGISTER: u16 = 0x1F0;
const P1_REGISTERS: [&str; 16] = [
    "par", "cnt", "ina", "inb", "outa", "outb", "dira", "dirb", "ctra", "ctrb", "frqa", "frqb", "phsa", "phsb", "vcfg",
    "vscl",
];
const FIRST_P2_PIN_REGISTER: u16 = 0x1FA;
const P2_PIN_REGISTERS: [&str; 6] = ["dira", "dirb", "outa", "outb", "ina", "inb"];

pub fn predefined(name: &str, chip: Chip) -> Option<Predefined> {
    let extension = || EXTENSIONS.iter().find(|builtin| builtin.name == name).map(Predefined::Builtin);
    match name {
        "__reg__" => Some(Predefined::Registers { first: 0, mask: 0x1FF }),
        _ => official(name, chip).or_else(extension).or_else(|| propfan_spin2::lent::predefined(name, chip)),
    }
}

fn official(name: &str, chip: Chip) -> Option<Predefined> {
    let register = |first: u16, names: &[&str]| {
        names.iter().position(|&other| other == name).map(|index| Predefined::Register(first + index as u16))
    };
    let found = match (name, chip) {
        ("pi", _) => Some(Predefined::Constant(Number::Float(std::f32::consts::PI))),
        ("spr", Chip::P1) => Some(Predefined::Registers { first: FIRST_REGISTER, mask: 15 }),
        ("spr", Chip::P2) => Some(Predefined::Missing),
        ("cnt", Chip::P2) => Some(Predefined::Builtin(&P2_COUNTER)),
        (_, Chip::P1) => register(FIRST_REGISTER, &P1_REGISTERS),
        (_, Chip::P2) => register(FIRST_P2_PIN_REGISTER, &P2_PIN_REGISTERS)
            .or(P1_REGISTERS.contains(&name).then_some(Predefined::Missing)),
    };
    let integer = || INTEGERS.iter().find(|(other, _)| *other == name).map(|&(_, it)| Number::Integer(it));
    let builtin = || BUILTINS.iter().find(|builtin| builtin.name == name).map(Predefined::Builtin);
    found.or_else(|| integer().map(Predefined::Constant)).or_else(builtin)
}

pub fn all() -> Vec<&'static str> {
    let builtins = BUILTINS.iter().map(|builtin| builtin.name);
    INTEGERS.iter().map(|(name, _)| *name).chain(P1_REGISTERS).chain(builtins).collect()
}

/// As in flexspin, the assembler's words are free outside assembly.
pub fn is_keyword(name: &str) -> bool {
    name == "result" || terminal(name).is_some()
}

pub fn is_predefined(name: &str) -> bool {
    official(name, Chip::P1).is_some()
}
