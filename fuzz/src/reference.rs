//! Runs a program's IR, as the frontends left it, on the evaluator. Every other way is held against this one.

use propfan_ir::{Device, Ending, Hardware, IdleChip, Module, Op, evaluate};

use crate::generate::{REPORT, REPORT_BYTES};

pub const MOST_STEPS: u64 = 5_000_000;

pub type Report = [u8; REPORT_BYTES];

pub fn report_in(hub: &[u8]) -> Report {
    std::array::from_fn(|index| hub[REPORT % hub.len() + index])
}

/// A program has made its report when it stops its cog.
#[derive(Default)]
struct Watcher {
    chip: IdleChip,
    report: Option<Report>,
}

impl Device for Watcher {
    fn perform(&mut self, op: Op, args: &[i32], hub: &mut [u8]) -> Option<Vec<i32>> {
        if op == Op::Hardware(Hardware::CogStop) {
            self.report = Some(report_in(hub));
        }
        self.chip.perform(op, args, hub)
    }
}

pub fn run(module: Module) -> Result<Report, Ending> {
    let mut watcher = Watcher::default();
    let ending = evaluate(&module, &mut watcher, MOST_STEPS);
    watcher.report.ok_or(ending)
}
