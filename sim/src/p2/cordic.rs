//! A cog's view of the CORDIC solver. Products, quotients and roots are exact; the other results are rounded from
//! floating point, where the chip's may differ in the last bits.

use std::collections::VecDeque;
use std::f64::consts::TAU;
use std::hash::{Hash, Hasher};

use propfan_isa::p2::Opcode;

use super::cog::{Cog, Executed, Operation};
use super::events::CORDIC_EMPTY;
use crate::output::Output;

/// From the end of a command until GETQX can start without waiting.
const LATENCY: u64 = 56;
const TURN: f64 = (1u64 << 32) as f64;
/// A logarithm has 27 bits of fraction.
const LOG_ONE: f64 = (1 << 27) as f64;

#[derive(Default)]
pub(super) struct Cordic {
    on_the_way: VecDeque<(u64, [u32; 2])>,
    /// X and Y. Each new result overwrites both, read or not.
    results: [u32; 2],
    unread: [bool; 2],
}

impl Cordic {
    fn receive(&mut self, now: u64) {
        while let Some((_, results)) = self.on_the_way.pop_front_if(|(arrival, _)| *arrival <= now) {
            (self.results, self.unread) = (results, [true; 2]);
        }
    }

    pub fn hash_state(&self, mut hasher: &mut dyn Hasher) {
        (self.results, self.unread).hash(&mut hasher);
        self.on_the_way.iter().for_each(|(_, results)| results.hash(&mut hasher));
    }
}

/// The quotient and remainder. One that does not fit comes out as the solver's 32 trial subtractions leave it.
fn divide(high: u32, low: u32, divisor: u32) -> [u32; 2] {
    let (dividend, divisor) = (u64::from(high) << 32 | u64::from(low), u64::from(divisor));
    if u64::from(high) < divisor {
        return [(dividend / divisor) as u32, (dividend % divisor) as u32];
    }
    let (quotient, remainder) =
        (0..32).rev().fold((0, dividend), |(quotient, rest), bit| match rest.checked_sub(divisor << bit) {
            Some(less) => (quotient | 1 << bit, less),
            None => (quotient, rest),
        });
    [quotient, remainder as u32]
}

fn solve(opcode: Opcode, d: u32, s: u32, q: u32) -> [u32; 2] {
    let signed = |value: u32| f64::from(value as i32);
    let wrap = |value: f64| value.round() as i64 as u32;
    match opcode {
        Opcode::Qmul => [d.wrapping_mul(s), ((u64::from(d) * u64::from(s)) >> 32) as u32],
        Opcode::Qdiv => divide(q, d, s),
        Opcode::Qfrac => divide(d, q, s),
        Opcode::Qsqrt => [(u64::from(s) << 32 | u64::from(d)).isqrt() as u32, 0],
        Opcode::Qrotate => {
            let (sine, cosine) = (signed(s) * TAU / TURN).sin_cos();
            [wrap(signed(d) * cosine - signed(q) * sine), wrap(signed(d) * sine + signed(q) * cosine)]
        }
        Opcode::Qvector => [wrap(signed(d).hypot(signed(s))), wrap(signed(s).atan2(signed(d)) * TURN / TAU)],
        Opcode::Qlog => [(f64::from(d).log2() * LOG_ONE).round() as u32, 0],
        _ => [(f64::from(d) / LOG_ONE).exp2().round() as u32, 0],
    }
}

impl Cog {
    pub(super) fn cordic_operation(&mut self, operation: &Operation) -> Executed {
        let Operation { opcode, d, s, start, .. } = *operation;
        self.cordic.receive(start);
        if !matches!(opcode, Opcode::Getqx | Opcode::Getqy) {
            if operation.prefix.setq.is_none() && matches!(opcode, Opcode::Qdiv | Opcode::Qfrac | Opcode::Qrotate) {
                self.q = 0;
            }
            self.await_turn(start, false);
            // A command to an empty pipeline discards what was not collected.
            if self.cordic.on_the_way.is_empty() {
                self.cordic.unread = [false; 2];
            }
            self.cordic.on_the_way.push_back((self.time + LATENCY, solve(opcode, d, s, self.q)));
            return Ok(Output::NONE);
        }
        let which = usize::from(opcode == Opcode::Getqy);
        match self.cordic.on_the_way.front() {
            _ if self.cordic.unread[which] => {}
            Some(&(arrival, _)) => {
                self.cordic.receive(arrival);
                self.stall(start, arrival + 2);
            }
            None => self.events.raise(CORDIC_EMPTY, self.time),
        }
        self.cordic.unread[which] = false;
        Ok(Output::signed(self.cordic.results[which]))
    }
}
