//! Sets the clock for a program that is assembly alone.
//!
//! The program keeps its addresses. Its first long becomes a jump to hub code after its end, which puts that long back,
//! sets the clock and starts cog 0 again.

use propfan_isa::Operand::{self, Augmented, Immediate};
use propfan_isa::p2::{HUB_EXECUTION_START, Instruction, Opcode};

/// 10 ms on the internal oscillator.
const SETTLING_CLOCKS: u32 = 200_000;

pub fn set_clock_first(image: &mut Vec<u8>, mode: u32) {
    if mode == 0 {
        return;
    }
    let address = image.len().next_multiple_of(4).max(HUB_EXECUTION_START as usize);
    image.resize(address, 0);
    let first = u32::from_le_bytes([image[0], image[1], image[2], image[3]]);
    let steps = [
        (Opcode::Jmp, Operand::None, Immediate(address as u32 & 0xF_FFFF)),
        (Opcode::Wrlong, Augmented(first), Immediate(0)),
        (Opcode::Hubset, Augmented(mode & !3), Operand::None),
        (Opcode::Waitx, Augmented(SETTLING_CLOCKS), Operand::None),
        (Opcode::Hubset, Augmented(mode), Operand::None),
        (Opcode::Coginit, Immediate(0), Immediate(0)),
    ];
    let mut longs = Vec::new();
    for (opcode, d, s) in steps {
        Instruction::new(opcode, d, s).encode_into(&mut longs).expect("these operands fit their instructions");
    }
    image[..4].copy_from_slice(&longs[0].to_le_bytes());
    image.extend(longs[1..].iter().flat_map(|long| long.to_le_bytes()));
}
