//! Runs a program's IR, as the frontends left it, on the evaluator. Every other way is held against this one.

use propfan_ir::{Device, Ending, Hardware, Module, Op, evaluate};

use crate::generate::{REPORT, REPORT_BYTES};

const MOST_STEPS: u64 = 5_000_000;

pub type Report = [u8; REPORT_BYTES];

pub fn report_in(hub: &[u8]) -> Report {
    std::array::from_fn(|index| hub[REPORT % hub.len() + index])
}

/// One cog's registers, which for those of the pins is all that the programs can see.
struct Cog {
    registers: [i32; 512],
    report: Option<Report>,
}

impl Device for Cog {
    fn perform(&mut self, op: Op, args: &[i32], hub: &mut [u8]) -> Option<Vec<i32>> {
        let register = &mut self.registers[args.first().map_or(0, |&number| number as usize % 512)];
        match op {
            Op::ReadRegister => return Some(vec![*register]),
            Op::WriteRegister => *register = args[1],
            Op::UpdateRegister => *register = *register & !args[1] | args[2] & args[1],
            Op::ToggleRegister => *register ^= args[1],
            Op::Hardware(Hardware::CogId) => return Some(vec![0]),
            Op::Hardware(Hardware::CogStop) => self.report = Some(report_in(hub)),
            _ => return None,
        }
        Some(Vec::new())
    }
}

pub fn run(module: Module) -> Result<Report, Ending> {
    let mut cog = Cog { registers: [0; 512], report: None };
    let ending = evaluate(&module, &mut cog, MOST_STEPS);
    cog.report.ok_or(ending)
}
