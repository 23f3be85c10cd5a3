//! Random instructions neither panic nor hang the simulator, and profiling, which takes the long way, changes nothing.

use propfan_isa::Effects;
use propfan_isa::p2::Opcode;
use propfan_sim::{Buffers, Chip, Options, Simulator};

use super::p1_image_of;
use crate::support::Random;

fn runs_alike(chip: Chip, image: &[u8]) {
    let [fast, profiled] = [false, true].map(|profile| {
        let options = Options { max_clocks: Some(30_000), profile, ..Options::default() };
        Simulator::new(chip, image, options).unwrap().run(&mut Buffers::with_input(b"input"))
    });
    assert_eq!((fast.end, fast.clocks, fast.cogs), (profiled.end, profiled.clocks, profiled.cogs));
    assert!(fast.memory == profiled.memory);
}

#[test]
fn on_the_p1() {
    for mut random in Random::rounds() {
        for _ in 0..100 {
            let mut long = || match random.bits() {
                // Most waits and the unimplemented instructions would end the run at once.
                long if matches!(long >> 28, 1 | 15) && !long.is_multiple_of(32) => long ^ 1 << 30,
                long if long.is_multiple_of(4) => long | 0x1f0 << 9,
                long => long,
            };
            runs_alike(Chip::P1, &p1_image_of(&(0..496).flat_map(|_| long().to_le_bytes()).collect::<Vec<_>>()));
        }
    }
}

#[test]
fn on_the_p2() {
    for mut random in Random::rounds() {
        for _ in 0..100 {
            // Each program leaves out some kinds of instruction, so that the others get to run for long.
            let left_out = Effects::from_bits_truncate(random.bits() & random.bits()) & Effects::SIDE_EFFECTS;
            let opcodes: Vec<_> = Opcode::ALL.iter().filter(|opcode| !opcode.effects().intersects(left_out)).collect();
            let mut long = || {
                let info = opcodes[random.below(opcodes.len() as u32) as usize].info();
                let (flags, always) = (random.bits(), if random.below(4) == 0 { 0 } else { 15 << 28 });
                let operands = random.bits() & !info.mask & !info.flags.bits();
                let long = info.bits | operands | always | flags & info.flags.bits();
                if info.effects.intersects(Effects::WAITS) { long & !(15 << 28) | 8 << 28 } else { long }
            };
            runs_alike(Chip::P2, &(0..1024).flat_map(|_| long().to_le_bytes()).collect::<Vec<_>>());
        }
    }
}
