//! Acts on [`Facts`]: puts constants in place of values, decides branches, cuts off what cannot run, and drops the
//! masks, limits, signs and alignment rules that make no difference.

use cranelift_entity::PrimaryMap;
use rustc_hash::FxHashMap;

use crate::analysis::{Base, CallGraph, Fact, Facts, Number, Window};
use crate::edit::Substitution;
use crate::{
    Alignment, BinaryOp, Block, Constant, FuncId, Function, Global, GlobalId, Inst, Module, Op, Terminator, UnaryOp,
    Value,
};

/// Returns the functions that changed.
pub fn propagate(module: &mut Module, graph: &CallGraph, facts: &Facts) -> Vec<FuncId> {
    let mut parts = Parts::new(&mut module.globals);
    let changes = |&id: &FuncId| {
        let (function, substitution) = (&mut module.functions[id], Substitution::default());
        Propagation { id, function, facts, substitution, changed: false }.run(&mut parts)
    };
    graph.bottom_up().filter(changes).collect()
}

/// The globals that stand for windows on others.
struct Parts<'a> {
    globals: &'a mut PrimaryMap<GlobalId, Global>,
    known: FxHashMap<Window, GlobalId>,
}

impl<'a> Parts<'a> {
    fn new(globals: &'a mut PrimaryMap<GlobalId, Global>) -> Self {
        let window = |(id, global): (GlobalId, &Global)| {
            let (whole, start) = global.part_of.unwrap_or((id, 0));
            (Window { base: Base::Global(whole), start, end: start + global.size }, id)
        };
        Self { known: globals.iter().map(window).collect(), globals }
    }

    fn constant(&mut self, fact: Fact) -> Option<Constant> {
        let offset = fact.offset.constant()?;
        let Some(window) = fact.window else { return Some(Constant::Int(offset)) };
        let whole = match window.base {
            Base::Slot(slot) => return Some(Constant::Slot { slot, offset }),
            Base::Global(whole) => whole,
        };
        let global = *self.known.entry(window).or_insert_with(|| {
            let name = format!("{}.{}", self.globals[whole].name, window.start);
            let part_of = Some((whole, window.start));
            self.globals.push(Global { part_of, ..Global::zeroed(name, window.end - window.start) })
        });
        Some(Constant::Global { global, offset: offset.wrapping_sub_unsigned(window.start) })
    }
}

struct Propagation<'a> {
    id: FuncId,
    function: &'a mut Function,
    facts: &'a Facts,
    substitution: Substitution,
    changed: bool,
}

impl Propagation<'_> {
    fn run(mut self, parts: &mut Parts) -> bool {
        let order = self.function.reverse_postorder();
        for &block in &order {
            let count = self.function.blocks[block].insts.len();
            let reached = (0..=count).take_while(|&index| self.facts.is_reached(self.id, block, index)).count();
            if reached > count {
                self.decide_terminator(block);
            } else {
                let data = &mut self.function.blocks[block];
                data.insts.truncate(reached);
                self.changed |= std::mem::take(&mut data.terminator) != Terminator::Halt || reached < count;
            }
            for index in 0..self.function.blocks[block].insts.len() {
                self.weaken(block, self.function.blocks[block].insts[index]);
            }
        }
        let mut changed = self.changed;
        for block in self.function.reverse_postorder() {
            let uses: Vec<Value> = self.function.uses_in(block).collect();
            let mut replacements = Vec::with_capacity(uses.len());
            for old in uses {
                let value = self.substitution.resolve(old);
                let fact = self.facts.of(self.id, old).filter(|_| self.function.as_constant(old).is_none());
                replacements
                    .push(fact.and_then(|fact| parts.constant(fact)).map_or(value, |c| self.function.constant(c)));
                changed |= replacements.last() != Some(&old);
            }
            let mut replacements = replacements.into_iter();
            self.function.map_uses(block, |old| replacements.next().unwrap_or(old));
        }
        changed
    }

    fn number(&self, value: Value, block: Block) -> Number {
        self.facts.number_at(self.id, self.function, value, block)
    }

    fn decide_terminator(&mut self, block: Block) {
        let terminator = &self.function.blocks[block].terminator;
        let decided = match terminator {
            Terminator::Branch { condition, .. } => self.facts.truth(self.id, *condition, block).map(i32::from),
            &Terminator::Switch { value, .. } => {
                let number = self.number(value, block);
                if let Terminator::Switch { cases, .. } = &mut self.function.blocks[block].terminator {
                    let count = cases.len();
                    cases.retain(|case| number.meet(Number::between(case.low.into(), case.high.into())).is_some());
                    self.changed |= cases.len() != count;
                    cases.iter().any(|case| number.is_within(case.low, case.high)).then_some(number.low)
                } else {
                    None
                }
            }
            _ => None,
        };
        let terminator = &mut self.function.blocks[block].terminator;
        if let Some(target) = decided.and_then(|number| terminator.target_for(number)) {
            *terminator = Terminator::Jump(target.clone());
            self.changed = true;
        }
    }

    fn weaken(&mut self, block: Block, inst: Inst) {
        let data = &self.function.insts[inst];
        let number = |index: usize| self.number(data.args[index], block);
        let mut op = data.op;
        let same_as = match op {
            Op::Unary(UnaryOp::Abs) => number(0).is_natural().then_some(0),
            Op::Select => self.facts.truth(self.id, data.args[0], block).map(|holds| 2 - usize::from(holds)),
            Op::Binary(BinaryOp::Add | BinaryOp::Sub) => None,
            Op::Binary(binary) => {
                let (a, b) = (number(0), number(1));
                op = Op::Binary(unsigned_form(binary, a, b));
                let at_most = self.facts.implied(self.id, block, BinaryOp::LeSigned, data.args[0], data.args[1]);
                operand_given(binary, a, b, at_most)
            }
            _ => None,
        };
        let addresses = 1 + usize::from(matches!(op, Op::Move(_)));
        if let Some(access) = op.access_mut().filter(|access| access.alignment != Alignment::Aligned)
            && (0..addresses).all(|index| number(index).zeros.trailing_ones() >= access.width.shift())
        {
            access.alignment = Alignment::Aligned;
        }
        if let Some(index) = same_as {
            self.substitution.insert(data.results[0], data.args[index]);
        } else if let Some(value) = self.needlessly_extended(block, inst) {
            self.substitution.insert(data.results[0], value);
        }
        self.changed |= std::mem::replace(&mut self.function.insts[inst].op, op) != op;
    }

    /// The value that a pair of shifts sign-extends, if it already fits.
    fn needlessly_extended(&self, block: Block, inst: Inst) -> Option<Value> {
        let (BinaryOp::Sar, shifted, count) =
            self.function.as_binary_int(*self.function.insts[inst].results.first()?)?
        else {
            return None;
        };
        let (op, value, same) = self.function.as_binary_int(shifted)?;
        let limit = i32::MAX >> (count & 31);
        (op == BinaryOp::Shl && same == count && self.number(value, block).is_within(!limit, limit)).then_some(value)
    }
}

fn unsigned_form(op: BinaryOp, a: Number, b: Number) -> BinaryOp {
    match op {
        BinaryOp::DivSigned if a.is_natural() && b.is_natural() => BinaryOp::DivUnsigned,
        BinaryOp::RemSigned if a.is_natural() && b.is_natural() => BinaryOp::RemUnsigned,
        _ => op,
    }
}

/// The index of the operand that the operation always gives. `at_most` is what branches say of `a <= b`.
fn operand_given(op: BinaryOp, a: Number, b: Number, at_most: Option<bool>) -> Option<usize> {
    use BinaryOp::*;
    let in_order = |comparison| a.compare(comparison, b).or(b.compare(comparison, a).map(|holds| !holds));
    match op {
        And if a.zeros | b.ones == u32::MAX => Some(0),
        Or if a.ones | b.zeros == u32::MAX => Some(0),
        MinSigned | MaxSigned => in_order(LeSigned).or(at_most).map(|holds| usize::from(holds == (op == MaxSigned))),
        MinUnsigned | MaxUnsigned => in_order(LeUnsigned).map(|holds| usize::from(holds == (op == MaxUnsigned))),
        RemSigned | RemUnsigned if a.is_natural() && a.high < b.low => Some(0),
        _ => None,
    }
}
