//! Peepholes within one block.

use propfan_ir::Chip;
use propfan_isa::{Condition, Effects, Flags};

use super::flags;
use crate::mir::{Block, Inst, Kernel, Opcode, Operand, PhysicalLiveness, RegSet};

pub fn simplify(block: &mut Block, liveness: &PhysicalLiveness, chip: Chip) {
    forward_copies(block);
    remove_dead(block, liveness);
    while update_in_place(block, liveness)
        | join_opposites(block)
        | flags::reuse_flags(block, liveness, chip)
        | combine_pairs(block, liveness, chip)
    {
        remove_dead(block, liveness);
    }
}

/// Drops instructions and flag effects that nothing needs.
fn remove_dead(block: &mut Block, liveness: &PhysicalLiveness) {
    let mut live = liveness.before_exit(&block.exit);
    block.insts.reverse();
    block.insts.retain_mut(|inst| {
        if !matches!(inst.opcode, Opcode::P1(_) | Opcode::P2(_) | Opcode::Locknew) {
            inst.flags = (RegSet::of_flags(inst.flags) & live).flags();
        }
        let idle =
            inst.opcode == Opcode::Mov && inst.d == inst.s && inst.flags == Flags::NONE && inst.d.reg().is_some();
        let needed = inst.when != Condition::NEVER
            && !idle
            && (inst.has_side_effects() || !(liveness.written(inst) & live).is_empty());
        if needed {
            live = liveness.before(inst, live);
        }
        needed
    });
    block.insts.reverse();
}

/// Reads a copy's source in place of the copy, which may then be dead, and drops moves that change nothing.
fn forward_copies(block: &mut Block) {
    const REMEMBERED: usize = 8;
    let mut known: Vec<(Operand, Operand)> = Vec::new();
    block.insts.retain_mut(|inst| {
        if inst.is_plain(Opcode::Mov) && (known.contains(&(inst.d, inst.s)) || known.contains(&(inst.s, inst.d))) {
            return false;
        }
        let source_of = |operand| known.iter().find(|&&(copy, source)| copy == operand && source.reg().is_some());
        if let Some(&(_, source)) = source_of(inst.s) {
            inst.s = source;
        }
        if let Some(&(_, source)) = source_of(inst.d).filter(|_| inst.written().is_none()) {
            inst.d = source;
        }
        if inst.opcode.effects().contains(Effects::CALL) || inst.prefix.is_some() {
            known.clear();
        } else if let Some(reg) = inst.written() {
            known.retain(|&(copy, source)| copy != reg.into() && source != reg.into());
        }
        if inst.is_plain(Opcode::Mov) && inst.d != inst.s && !inst.has_side_effects() {
            known.drain(..known.len().saturating_sub(REMEMBERED));
            known.push((inst.d, inst.s));
        }
        true
    });
}

/// `mov t, p; add t, #4; ...; if_c mov p, t` is `if_c add p, #4`. A loop whose exit needs the old value ends so.
fn update_in_place(block: &mut Block, liveness: &PhysicalLiveness) -> bool {
    let is_copy = |inst: &Inst| inst.when(Condition::ALWAYS).as_copy().is_some();
    if !block.insts.iter().any(is_copy) {
        return false;
    }
    let live = liveness.after_each(block);
    let insts = &mut block.insts;
    let mut changed = false;
    for last in 2..insts.len() {
        let Some((kept, temporary)) = insts[last].when(Condition::ALWAYS).as_copy() else { continue };
        let from = last.saturating_sub(12);
        let uses = |inst: &Inst| (liveness.read(inst) | liveness.written(inst)).contains(temporary);
        let Some(at) = (from + 1..last).rev().find(|&at| uses(&insts[at])) else { continue };
        let (copy, update) = (insts[at - 1], insts[at]);
        let inputs: RegSet = update.s.reg().into_iter().chain([kept]).collect();
        let is_pure =
            update.is_plain(update.opcode) && !update.has_side_effects() && update.flags_read() == Flags::NONE;
        if copy.as_copy() == Some((temporary, kept))
            && is_pure
            && insts[last].when != Condition::NEVER
            && (update.written(), update.s.reg() == Some(temporary)) == (Some(temporary), false)
            && !live[last].contains(temporary)
            && insts[at + 1..last].iter().all(|inst| (liveness.written(inst) & inputs).is_empty())
        {
            insts[last] = Inst { d: kept.into(), when: insts[last].when, ..update };
            changed = true;
        }
    }
    changed
}

/// Two arms of a branch that have become conditional instructions often start or end alike.
fn join_opposites(block: &mut Block) -> bool {
    let insts = &mut block.insts;
    let mut changed = false;
    let mut first = 0;
    while first < insts.len() {
        let when = insts[first].when;
        let run = |from: usize, when| {
            insts[from..].iter().take(8).take_while(|inst| inst.when == when && inst.flags == Flags::NONE).count()
        };
        let second = first + if when == Condition::ALWAYS { 0 } else { run(first, when) };
        let end = second + run(second, when.inverse());
        if second > first && end > second {
            if let Some(joined) = join(insts[first], insts[second]) {
                insts[first] = joined;
                insts.remove(second);
                changed = true;
            } else if let Some(joined) = join(insts[second - 1], insts[end - 1]) {
                insts[end - 1] = joined;
                insts.remove(second - 1);
                changed = true;
                continue;
            }
        }
        first += 1;
    }
    changed
}

/// One instruction that does `a` when its condition holds and `b` otherwise.
fn join(a: Inst, b: Inst) -> Option<Inst> {
    use Opcode::*;
    let joined = a.when(Condition::ALWAYS);
    if !b.when(Condition::ALWAYS).same_as(&Inst { opcode: b.opcode, ..joined }) {
        return None;
    }
    let by_flag = |when: Condition, choices: [Opcode; 4]| {
        [Condition::C, Condition::NC, Condition::Z, Condition::NZ].iter().position(|&c| c == when).map(|at| choices[at])
    };
    let opcode = match (a.opcode, b.opcode) {
        (x, y) if x == y => x,
        (Or, Andn) => by_flag(a.when, [Muxc, Muxnc, Muxz, Muxnz])?,
        (Andn, Or) => by_flag(b.when, [Muxc, Muxnc, Muxz, Muxnz])?,
        (Sub, Add) => by_flag(a.when, [Sumc, Sumnc, Sumz, Sumnz])?,
        (Add, Sub) => by_flag(b.when, [Sumc, Sumnc, Sumz, Sumnz])?,
        (Neg, Mov) => by_flag(a.when, [Negc, Negnc, Negz, Negnz])?,
        (Mov, Neg) => by_flag(b.when, [Negc, Negnc, Negz, Negnz])?,
        _ => return None,
    };
    Some(Inst { opcode, ..joined })
}

fn combine_pairs(block: &mut Block, liveness: &PhysicalLiveness, chip: Chip) -> bool {
    let live = liveness.after_each(block);
    let mut combined: Vec<Inst> = Vec::with_capacity(block.insts.len());
    for (&inst, &live) in block.insts.iter().zip(&live) {
        match combined.last_mut().and_then(|last| Some((combine(*last, inst, live, chip)?, last))) {
            Some((both, last)) => *last = both,
            None => combined.push(inst),
        }
    }
    let changed = combined.len() < block.insts.len();
    block.insts = combined;
    changed
}

/// One instruction for two in a row, given what is live after them.
fn combine(a: Inst, b: Inst, live: RegSet, chip: Chip) -> Option<Inst> {
    use Opcode::*;
    if a.prefix.is_some() || b.prefix.is_some() || b.opcode.effects().contains(Effects::CALL) {
        return None;
    }
    let dead = |operand: Operand| operand.reg().is_some_and(|reg| !live.contains(reg));
    let overwrites = !b.opcode.effects().contains(Effects::READS_D) && !b.is_conditional() && b.d == a.d;
    // A value that is copied only to be read once, such as a pin register.
    if a.is_plain(Mov) && !b.is_conditional() && a.d.reg().is_some() && !matches!(b.opcode, P1(_) | P2(_)) {
        let as_address = b.opcode.access_bytes().is_some() && matches!(a.s, Operand::Fixed(_));
        // A move of a small negative number is assembled as NEG, whose C on the P1 is the operand's sign.
        let loses_sign = b.opcode == Mov && b.flags.c && a.s.as_int().is_some_and(|number| number < 0);
        if b.s == a.d && !as_address && !loses_sign && (overwrites || (b.d != a.d && dead(a.d))) {
            return Some(Inst { s: a.s, ..b });
        }
        if b.opcode == Test && b.d == a.d && b.s != a.d && dead(a.d) && !b.s.is_volatile() {
            return Some(Inst { d: b.s, s: a.s, ..b });
        }
    }
    // A result that is made only to be copied.
    if b.is_plain(Mov) && b.s == a.d && dead(a.d) && !a.is_conditional() && b.d.reg().is_some() {
        let effects = a.opcode.effects();
        if effects.contains(Effects::WRITES_D) && !effects.contains(Effects::READS_D) {
            return Some(Inst { d: b.d, ..a });
        }
    }
    if a.opcode == Cmp && a.flags == Flags::C && !a.is_conditional() && a.d.reg().is_some() && !live.flags().c {
        let subtracts = Inst::new(Sub, a.d, a.s).when(Condition::NC);
        if subtracts.same_as(&b) {
            return Some(Inst::new(Cmpsub, a.d, a.s).at(b.location));
        }
    }
    if a.when == b.when && a.flags == Flags::NONE && b.flags == Flags::NONE {
        return (a.d == b.d)
            .then(|| add_steps(a, b))
            .flatten()
            .or_else(|| (chip == Chip::P2).then(|| step_pointer(a, b))?);
    }
    None
}

fn step_of(inst: Inst) -> Option<i32> {
    match inst.opcode {
        Opcode::Add => inst.s.as_int(),
        Opcode::Sub => inst.s.as_int().map(i32::wrapping_neg),
        _ => None,
    }
}

fn add_steps(a: Inst, b: Inst) -> Option<Inst> {
    let step = step_of(a)?.checked_add(step_of(b)?).filter(|step| step.unsigned_abs() < 512)?;
    let opcode = if step < 0 { Opcode::Sub } else { Opcode::Add };
    let when = if step == 0 { Condition::NEVER } else { b.when };
    (!matches!(a.d, Operand::Fixed(_))).then_some(Inst { opcode, s: step.abs().into(), when, ..b })
}

/// A move of the P2's stack pointer beside an access through it becomes `ptra++` or `--ptra`.
fn step_pointer(a: Inst, b: Inst) -> Option<Inst> {
    use propfan_isa::p2::{Pointer, Update};
    let step_first = a.d == Operand::Kernel(Kernel::Stack);
    let (step, access) = if step_first { (a, b) } else { (b, a) };
    let (Operand::Kernel(Kernel::Stack), Operand::Pointer(field)) = (step.d, access.s) else { return None };
    let (pointer, bytes, step) = (Pointer::from_field(field)?, access.opcode.access_bytes()?, step_of(step)?);
    let before_step = pointer.index * bytes + if step_first { step } else { 0 };
    let update = match before_step {
        _ if pointer.ptrb || pointer.update != Update::Never || step % bytes != 0 => return None,
        0 => Update::After,
        offset if offset == step => Update::Before,
        _ => return None,
    };
    match (Pointer { ptrb: false, update, index: step / bytes }).operand()? {
        propfan_isa::Operand::Immediate(field) => Some(Inst { s: Operand::Pointer(field), ..access }),
        _ => None,
    }
}
