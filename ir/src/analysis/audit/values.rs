//! Checks a value that is about to be used against its range, its known bits, and where it may point.

use super::Finding;
use super::escapes::Escapes;
use crate::Value;
use crate::analysis::interval::Interval;
use crate::analysis::network::Step;
use crate::analysis::pointer::Target;
use crate::analysis::{Base, Facts, Number, Object};
use crate::evaluate::{Machine, Origin};

/// A sum that wraps round is beyond what an open interval promises. It is told from a wrong claim by being further than
/// this from the other bound, and so of no use as an index.
const NEAR: u32 = 4096;

pub(super) fn check_fact(facts: &Facts, machine: &Machine, step: Step, value: Value) -> Result<(), Finding> {
    let (number, fact) = (machine.datum(value).number, facts.at(step.function, value, step.block));
    let holds = fact.is_some_and(|fact| {
        let base = match fact.window.map(|window| window.base) {
            None => 0,
            Some(Base::Global(global)) => machine.hub.address_of(global).number,
            Some(Base::Slot(slot)) => machine.frame().slots[slot].number,
        };
        fact.offset.meet(Number::exactly(number.wrapping_sub(base))).is_some()
    });
    if holds { Ok(()) } else { Err(Finding::WrongClaim(format!("{value} is {number}, and not {fact:?}"))) }
}

pub(super) fn check_pointer(escapes: &Escapes, machine: &Machine, step: Step, value: Value) -> Result<(), Finding> {
    let (hub, datum, pointer) = (&machine.hub, machine.datum(value), escapes.points.operand(step, value));
    let area = if let Origin::Area(id) = datum.origin { Some(hub.areas[id]) } else { None };
    let fits = |target: &Target| {
        let start = match target.window.object {
            Object::Global(global) => Some(hub.address_of(global).number),
            // Only its origin says which call's slot is meant.
            slot => area.filter(|area| area.object == slot).map(|area| area.start as i32),
        };
        start.is_none_or(|start| admits(target.offset, datum.number.wrapping_sub(start)))
    };
    if !pointer.plain.is_some_and(|plain| admits(plain, datum.number)) && !pointer.targets().iter().any(fits) {
        return Err(Finding::WrongClaim(format!("{value} is {}, and not {pointer:?}", datum.number)));
    }
    let Some(area) = area.filter(|area| (datum.number as u32).wrapping_sub(area.start) < area.size) else {
        return Ok(());
    };
    let object = escapes.span(area, area.start, 1).object;
    if pointer.targets().iter().any(|target| target.window.object == object) || escapes.has_any(object) {
        return Ok(());
    }
    Err(Finding::WrongClaim(format!("{value} points into {object:?}, which {pointer:?} lacks")))
}

fn admits(interval: Interval, number: i32) -> bool {
    let distance = number.abs_diff(number.clamp(interval.low, interval.high));
    distance == 0 || interval.is_open() && distance > NEAR
}
