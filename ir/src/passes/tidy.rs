//! The cheap passes that follow every larger change, repeated while they find work.

use super::dead_code::remove_dead_code;
use super::simplify::simplify;
use super::simplify_flow::simplify_flow;
use super::split_slots::split_slots;
use super::thread_jumps::thread_jumps;
use crate::Function;

const MOST_ROUNDS: usize = 6;

pub fn tidy(function: &mut Function) {
    simplify_flow(function);
    for _ in 0..MOST_ROUNDS {
        simplify(function);
        let split = split_slots(function);
        remove_dead_code(function);
        if !(thread_jumps(function, 0) | simplify_flow(function) | split) {
            return;
        }
    }
    remove_dead_code(function);
}
