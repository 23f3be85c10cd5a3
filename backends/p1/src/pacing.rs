//! Pacing on the P1. What is owed is counted in rounds of the hub, so that one instruction can add any gap.

use propfan_backend::mir::{Opcode, Operand};
use propfan_backend::select::{PACE_ROUTINE, PacingRegisters, ROUGH_PACE_ROUTINE, Routine, Selector};
use propfan_ir::pacing::{FORGIVEN_CLOCKS, longest_gap};
use propfan_ir::{Chip, Hardware};
use propfan_isa::p1::register;

const ROUND: i32 = 16;

pub fn select(selector: &mut Selector, hardware: Hardware, args: &[Operand]) {
    let registers @ PacingRegisters { last, owed, hurry, .. } = selector.pacing_registers();
    match (hardware, hurry) {
        (Hardware::Elapse, _) => match args[0].as_int().map(|clocks| (clocks + ROUND / 2) / ROUND) {
            Some(0) => {}
            Some(rounds) => selector.op(Opcode::Add, owed, rounds),
            None => {
                let rounds = selector.copy(args[0]);
                selector.op(Opcode::Shr, rounds, ROUND.ilog2() as i32);
                selector.op(Opcode::Add, owed, rounds);
            }
        },
        (Hardware::Pace, _) => {
            let is_exact = selector.program_paces_pins() || hurry.is_some();
            selector.call_routine(&if is_exact { pace(registers) } else { pace_roughly(registers) }, &[], &[]);
        }
        (Hardware::Note, _) => {
            selector.op(Opcode::Mov, last, Operand::Fixed(register::CNT));
            selector.op(Opcode::Mov, owed, 0);
        }
        (Hardware::Forgive, _) => selector.op(Opcode::Sub, last, FORGIVEN_CLOCKS),
        (Hardware::Hurry, Some(hurry)) => selector.op(Opcode::Mov, hurry, args[0]),
        _ => unreachable!("{hardware:?} is resolved before selection"),
    }
}

/// Waits until `owed` after `last`, or for the least that WAITCNT can if that is over, and makes that moment the last.
/// So a run of events does not drift, and code that is late is not made to catch up.
fn pace(PacingRegisters { last, owed, hurry, .. }: PacingRegisters) -> Routine {
    let longest = longest_gap(Chip::P1) as i32 / ROUND;
    let (skip, done) =
        hurry.map_or_else(Default::default, |hurry| (format!("cmp     {hurry}, #0 wz\n  if_nz jmp     #done"), "done"));
    // The 25 clocks are from reading the counter to the soonest that the wait can end.
    let text = format!(
        "() -> ()
        {skip}
        max     {owed}, #{longest}
        shl     {owed}, #4
        mov     since, cnt
        sub     since, {last}
        add     since, #25
        min     {owed}, since
        add     {last}, {owed}
        waitcnt {last}, #0
        mov     {owed}, #0
{done}    ret"
    );
    Routine::resident(PACE_ROUTINE, text)
}

/// The same by polling, which can run from hub RAM. A program that leaves its pins to assembly cogs then keeps the room
/// in the cog for its loops.
fn pace_roughly(PacingRegisters { last, owed, .. }: PacingRegisters) -> Routine {
    let longest = longest_gap(Chip::P1) as i32 / ROUND;
    let text = format!(
        "() -> ()
        max     {owed}, #{longest}
        shl     {owed}, #4
        mov     since, cnt
        sub     since, {last}
        min     {owed}, since
        add     {last}, {owed}
again   mov     {owed}, cnt
        sub     {owed}, {last}
        sar     {owed}, #31 wz
  if_nz jmp     #again
        ret"
    );
    Routine::new(ROUGH_PACE_ROUTINE, text)
}
