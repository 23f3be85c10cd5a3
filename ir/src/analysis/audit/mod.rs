//! Holds the analyses to their word: runs a module in the evaluator, and checks each step against what they claimed.
//!
//! Testing the optimiser's output finds a wrong claim only when a pass happens to act on it. This finds it whenever the
//! program contradicts it.

mod accesses;
mod escapes;
mod values;

use super::network::Step;
use super::points_to::PointsTo;
use super::{Facts, Memory};
use crate::evaluate::Machine;
use crate::{Device, Ending, Module};
use accesses::Accesses;
use escapes::Escapes;

/// How a run ended in which no claim was contradicted.
#[derive(Clone, Debug, PartialEq, Eq)]
pub enum Audit {
    Ended(Ending),
    /// A store left the block that its address came from, after which nothing is promised.
    LeftItsBlock(String),
}

enum Finding {
    WrongClaim(String),
    LeftItsBlock(String),
}

/// Runs at most `steps` steps. Without `memory`, only the facts are checked. The error describes a wrong claim.
pub fn audit(
    module: &Module,
    facts: &Facts,
    memory: Option<&Memory>,
    device: &mut dyn Device,
    steps: u64,
) -> Result<Audit, String> {
    let mut machine = match Machine::start(module) {
        Ok(machine) => machine,
        Err(ending) => return Ok(Audit::Ended(ending)),
    };
    let points = memory.map(|_| PointsTo::solve(module, facts));
    let mut auditor = Auditor { module, facts, memory: memory.zip(points.as_ref()).map(MemoryClaims::new) };
    for _ in 0..steps {
        let (frame, function) = (machine.frame(), &module.functions[machine.frame().function]);
        let inst = function.blocks[frame.block].insts.get(frame.index).copied();
        let step = Step { function: frame.function, block: frame.block, inst };
        let place = || {
            let what = inst.map_or("the terminator", |inst| function.insts[inst].op.name());
            format!("in {}, {}, at {what}", function.name, step.block)
        };
        match auditor.step(&mut machine, step, device) {
            Ok(None) => {}
            Ok(Some(ending)) => return Ok(Audit::Ended(ending)),
            Err(Finding::LeftItsBlock(how)) => return Ok(Audit::LeftItsBlock(format!("{}: {how}", place()))),
            Err(Finding::WrongClaim(how)) => return Err(format!("{}: {how}", place())),
        }
    }
    Ok(Audit::Ended(Ending::OutOfSteps))
}

struct Auditor<'a> {
    module: &'a Module,
    facts: &'a Facts,
    memory: Option<MemoryClaims<'a>>,
}

struct MemoryClaims<'a> {
    accesses: Accesses<'a>,
    escapes: Escapes<'a>,
}

impl<'a> MemoryClaims<'a> {
    fn new((memory, points): (&'a Memory, &'a PointsTo<'a>)) -> Self {
        Self { accesses: Accesses::new(memory), escapes: Escapes::new(points) }
    }
}

impl Auditor<'_> {
    fn step(&mut self, machine: &mut Machine, step: Step, device: &mut dyn Device) -> Result<Option<Ending>, Finding> {
        if !self.facts.is_reached(step.function, step.block, machine.frame().index) {
            return Err(Finding::WrongClaim("it was taken never to run".to_owned()));
        }
        let operands: Vec<_> = match machine.current() {
            Ok(inst) => inst.args.to_vec(),
            Err(terminator) => terminator.values().collect(),
        };
        for value in operands {
            values::check_fact(self.facts, machine, step, value)?;
            if let Some(claims) = &self.memory {
                values::check_pointer(&claims.escapes, machine, step, value)?;
            }
        }
        let (Some(claims), Ok(inst)) = (&mut self.memory, machine.current()) else {
            return Ok(machine.step(device).err());
        };
        let args = machine.data(&inst.args);
        claims.escapes.check_handed_over(&machine.hub, inst.op, &args)?;
        let written = claims.accesses.check(self.module, &claims.escapes, machine, step)?;
        let ending = machine.step(device).err();
        claims.escapes.check_written(&machine.hub, written)?;
        Ok(ending)
    }
}
