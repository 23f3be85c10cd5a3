//! The words that assembly gives a meaning to, on each chip.

use propfan_ir::{Chip, Width};
use propfan_isa::p2::Combine;
use propfan_isa::{Condition, Flags, p1, p2};

use crate::syntax::{Directive, Effects};

/// A word that can start a statement.
#[derive(Clone, Copy, Debug)]
pub(crate) enum Keyword {
    Data { width: Width, must_fit: bool },
    File,
    Directive(Directive),
    Ditto,
    SetClock,
    Condition(Condition),
    Mnemonic(&'static str),
}

const fn data(width: Width, must_fit: bool) -> Keyword {
    Keyword::Data { width, must_fit }
}

/// Where a word is reserved. Elsewhere it is understood too, unless it is used as a label.
#[derive(Clone, Copy, PartialEq, Eq)]
enum Reserved {
    Always,
    On(Chip),
    Never,
}

const WORDS: &[(&str, Keyword, Reserved)] = &[
    ("byte", data(Width::Byte, false), Reserved::Always),
    ("word", data(Width::Word, false), Reserved::Always),
    ("long", data(Width::Long, false), Reserved::Always),
    ("bytefit", data(Width::Byte, true), Reserved::On(Chip::P2)),
    ("wordfit", data(Width::Word, true), Reserved::On(Chip::P2)),
    ("file", Keyword::File, Reserved::Always),
    ("org", Keyword::Directive(Directive::Org), Reserved::Always),
    ("orgx", Keyword::Directive(Directive::OrgFrozen), Reserved::On(Chip::P1)),
    ("orgh", Keyword::Directive(Directive::OrgHub), Reserved::On(Chip::P2)),
    ("orgf", Keyword::Directive(Directive::OrgFill), Reserved::On(Chip::P2)),
    ("res", Keyword::Directive(Directive::Reserve), Reserved::Always),
    ("fit", Keyword::Directive(Directive::Fit), Reserved::Always),
    ("alignw", Keyword::Directive(Directive::Align(Width::Word)), Reserved::On(Chip::P2)),
    ("alignl", Keyword::Directive(Directive::Align(Width::Long)), Reserved::On(Chip::P2)),
    ("ditto", Keyword::Ditto, Reserved::Never),
    ("asmclk", Keyword::SetClock, Reserved::On(Chip::P2)),
];

fn word(name: &str) -> Option<&'static (&'static str, Keyword, Reserved)> {
    WORDS.iter().find(|(known, ..)| known.eq_ignore_ascii_case(name))
}

pub(crate) fn keyword(chip: Chip, name: &str) -> Option<Keyword> {
    match word(name) {
        Some((_, Keyword::SetClock, _)) if chip == Chip::P1 => None,
        Some((_, Keyword::Directive(Directive::OrgFrozen), _)) if chip == Chip::P2 => None,
        Some(&(_, keyword, _)) => Some(keyword),
        None => {
            let (condition, mnemonic) = match chip {
                Chip::P1 => (p1::condition_named(name), p1::Opcode::named(name).next().map(p1::Opcode::mnemonic)),
                Chip::P2 => (p2::condition_named(name), p2::Opcode::named(name).next().map(p2::Opcode::mnemonic)),
            };
            condition.map(Keyword::Condition).or(mnemonic.map(Keyword::Mnemonic))
        }
    }
}

/// Whether `name` is a keyword that a program may also use as a label.
pub(crate) fn is_soft(chip: Chip, name: &str) -> bool {
    word(name).is_some_and(|&(_, _, reserved)| reserved != Reserved::Always && reserved != Reserved::On(chip))
}

pub(crate) fn effect(chip: Chip, name: &str) -> Option<Effects> {
    let write_result = [("wr", true), ("nr", false)].into_iter().find(|(known, _)| known.eq_ignore_ascii_case(name));
    match (chip, p2::flag_effect_named(name), write_result) {
        (Chip::P1, _, Some((_, write))) => Some(Effects { write_result: Some(write), ..Effects::NONE }),
        (Chip::P1, Some((flags, combine @ Combine::Set)), _) | (Chip::P2, Some((flags, combine)), _) => {
            Some(Effects { flags, combine, write_result: None })
        }
        _ => None,
    }
}

/// The number that `name` always stands for: a register, or an operand of `MODCZ`.
pub(crate) fn predefined(chip: Chip, name: &str) -> Option<u32> {
    match chip {
        Chip::P1 => p1::register::named(name).map(u32::from),
        Chip::P2 => p2::register::named(name).map(u32::from).or_else(|| p2::flag_value_named(name)),
    }
}

/// Whether `name` can start a statement.
pub fn is_keyword(chip: Chip, name: &str) -> bool {
    keyword(chip, name).is_some()
}

/// Whether the official assembler keeps `name` for itself.
pub fn is_reserved(chip: Chip, name: &str) -> bool {
    let is_effect = effect(chip, name).is_some_and(|effect| chip == Chip::P2 || effect.flags != Flags::CZ);
    is_effect || predefined(chip, name).is_some() || keyword(chip, name).is_some() && !is_soft(chip, name)
}

/// Mnemonics and directives, for spelling hints.
pub(crate) fn statement_words(chip: Chip) -> Vec<&'static str> {
    let mnemonics: Vec<_> = match chip {
        Chip::P1 => p1::Opcode::ALL.iter().map(|opcode| opcode.mnemonic()).collect(),
        Chip::P2 => p2::Opcode::ALL.iter().map(|opcode| opcode.mnemonic()).collect(),
    };
    WORDS.iter().map(|&(name, ..)| name).chain(mnemonics).collect()
}
