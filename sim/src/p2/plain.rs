//! A shortcut through the commonest case: a run of arithmetic on ordinary registers, with nothing pending.
//!
//! It must do exactly what the full steps in `cog.rs` would; profiling turns it off, and the tests compare the two.

use propfan_isa::Condition;
use propfan_isa::p2::register::DIRA;

use super::alu;
use super::cog::{Bus, Cog};
use super::decode::Unit;

impl Cog {
    /// Runs instructions up to the first that needs the full steps. Returns whether there were any.
    #[inline(always)]
    pub(super) fn run_plain(&mut self, bus: &Bus) -> bool {
        let pending =
            self.prefix.shields | self.augs.is_some() | self.events.may_interrupt | self.fifo.has_stale_bytes();
        let allowed = self.flow.straight_instructions();
        if allowed == 0 || pending || self.prefetched.iter().any(Option::is_some) {
            return false;
        }
        let allowed = u64::from(allowed).min(bus.turn.horizon.saturating_sub(self.time) / 2) as u32;
        let done = if self.runs_from_hub() {
            self.arithmetic::<true>(allowed, bus)
        } else {
            self.arithmetic::<false>(allowed, bus)
        };
        self.flow.count_instructions(done);
        self.time += 2 * u64::from(done);
        self.account.instructions += u64::from(done);
        done != 0
    }

    /// Returns how many instructions it ran.
    #[inline(never)]
    fn arithmetic<const FROM_HUB: bool>(&mut self, allowed: u32, bus: &Bus) -> u32 {
        let (mut pc, mut c, mut z, mut done) = (self.pc, self.c, self.z, 0);
        let ram = &mut *self.ram;
        while done < allowed {
            let fetched = if FROM_HUB { bus.hub.plain_long(pc) } else { ram.get(pc as usize).copied() };
            // Condition 0 is `_ret_`.
            let Some(long @ 0x1000_0000..) = fetched else { break };
            if Condition::from_bits(long >> 28).holds(c, z) {
                let decoded = bus.decoder.decode(long);
                let (d_field, s_field, immediate) = (long >> 9 & 511, long & 511, long & 1 << 18 != 0);
                let names_pins = d_field >= DIRA.into() || (!immediate && s_field >= DIRA.into());
                if decoded.unit != Unit::Alu || names_pins || (!FROM_HUB && d_field.wrapping_sub(pc) < 3) {
                    break;
                }
                let (d, s) = (ram[d_field as usize], if immediate { s_field } else { ram[s_field as usize] });
                let Some(output) = alu::compute(decoded.opcode, long, d, s, (c, z), (self.q, false)) else { break };
                (c, z) = decoded.new_flags(long, output, (c, z));
                if decoded.writes_d && output.writes {
                    ram[d_field as usize] = output.value;
                }
            }
            (pc, done) = (pc + if FROM_HUB { 4 } else { 1 }, done + 1);
        }
        (self.pc, self.c, self.z) = (pc, c, z);
        done
    }
}
