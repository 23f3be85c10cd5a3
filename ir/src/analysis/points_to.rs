//! Follows addresses through the whole program, after Andersen (1994): without regard to order or calling context.

use cranelift_entity::SecondaryMap;
use smallvec::{SmallVec, smallvec};

use super::agenda::Agenda;
use super::cells::{Holder, Reach, Store};
use super::network::Step;
use super::pointer::{Interval, Object, Pointer, Span, Target};
use super::{Base, Fact, Facts, Window};
use crate::{
    Access, Alignment, BinaryOp, Constant, Field, FuncId, GlobalId, Hardware, InstData, Module, Op, RelocationTarget,
    Terminator, Value,
};

pub(super) struct PointsTo<'a> {
    module: &'a Module,
    facts: &'a Facts,
    pub store: Store,
    nodes: Vec<Holder>,
    literals: SecondaryMap<GlobalId, bool>,
}

impl<'a> PointsTo<'a> {
    pub fn solve(module: &'a Module, facts: &'a Facts) -> Self {
        let steps = facts.network.steps.len();
        let (store, nodes) = (Store::new(Agenda::new(steps)), vec![Holder::default(); facts.network.node_count]);
        let mut solver = Self { module, facts, store, nodes, literals: literals(module) };
        for (variable, data) in module.cog_variables.iter() {
            solver.flow(&solver.literal(data.initial), facts.network.variable(variable));
        }
        module.globals.keys().for_each(|global| solver.store_relocations(global));
        (0..steps as u32).for_each(|step| solver.store.agenda.add(step));
        let mut next = solver.store.agenda.take_earliest();
        while let Some(index) = next {
            if facts.reached[index as usize] {
                solver.visit(index);
            }
            next = solver.store.agenda.take_in_turn(index);
        }
        solver
    }

    fn window(&self, global: GlobalId) -> Span {
        if self.literals[global] {
            return Span {
                object: Object::Literals { read_only: self.module.globals[global].read_only },
                start: 0,
                end: 8,
            };
        }
        let (whole, start) = self.module.whole_of(global);
        Span { object: Object::Global(whole), start, end: start + self.module.globals[global].size }
    }

    fn store_relocations(&mut self, global: GlobalId) {
        for relocation in &self.module.globals[global].relocations {
            let RelocationTarget::Global(target) = relocation.target else { continue };
            let pointer = Pointer::to(Target::anywhere_in(self.window(target)));
            let end = relocation.offset + u32::from(relocation.position + relocation.bits).div_ceil(8);
            let cell = self.store.cell(Span { object: Object::Global(global), start: relocation.offset, end });
            self.store.store(&Reach { cells: smallvec![cell], outside: false, exact: true, strays: false }, &pointer);
        }
    }

    fn is_small(&self, low: i32, high: i32) -> bool {
        low.unsigned_abs().max(high.unsigned_abs()) < self.module.chip.hub_bytes()
    }

    /// A number too large for an offset may stand for a negative one, since addresses wrap.
    fn literal(&self, number: i32) -> Pointer {
        Pointer::number(if self.is_small(number, number) { Interval::exactly(number) } else { Interval::ANY })
    }

    fn target(&self, id: FuncId, window: Window, fact: Fact) -> Target {
        let object = match window.base {
            Base::Global(global) if self.literals[global] => return Target::anywhere_in(self.window(global)),
            Base::Global(global) => Object::Global(global),
            Base::Slot(slot) => Object::Slot(id, slot),
        };
        let offset = Interval { low: fact.offset.low, high: fact.offset.high };
        Target { window: Span { object, start: window.start, end: window.end }, offset, faint: false }
    }

    fn operand(&self, step: Step, value: Value) -> Pointer {
        self.described(step, value, self.facts.at(step.function, value, step.block))
    }

    fn described(&self, step: Step, value: Value, fact: Option<Fact>) -> Pointer {
        let Some(fact) = fact else { return Pointer::default() };
        let (low, high) = (fact.offset.low, fact.offset.high);
        match fact.window {
            Some(window) if low == high || fact.offset.is_within(window.start as i32, window.end as i32) => {
                Pointer::to(self.target(step.function, window, fact))
            }
            None if low == high => self.literal(low),
            window => {
                let mut pointer = self.nodes[self.facts.network.value(step.function, value)].pointer.clone();
                if window.is_none() && self.is_small(low, high) {
                    pointer.plain = Some(Interval { low, high });
                }
                pointer
            }
        }
    }

    /// What the address at `index` among an access's arguments reaches.
    pub fn reach(&mut self, step: Step, inst: &InstData, access: Access, index: usize) -> Reach {
        let function = &self.module.functions[step.function];
        let count = inst.args.get(2).map_or(1, |&n| self.facts.number_at(step.function, function, n, step.block).high);
        let size = (count.max(1) as u32).saturating_mul(access.width.bytes());
        let slack = if access.alignment == Alignment::Truncated { access.width.bytes() - 1 } else { 0 };
        let fact = self.facts.recomputed(step.function, function, inst.args[index], step.block);
        let pointer = self.described(step, inst.args[index], fact);
        let span = |target: &Target| target.span(size, access.width.bytes(), slack);
        let is_inside = |t: &Target| (t.window.start as i32..t.window.end as i32).contains(&t.offset.low);
        let is_constant = fact.is_some_and(|fact| fact.window.is_some() && fact.offset.constant().is_some());
        let exact = is_constant && inst.args.len() < 3 && pointer.targets().iter().all(is_inside);
        let cells = pointer.targets().iter().map(|target| self.store.cell(span(target))).collect();
        let strays =
            inst.op == Op::Load(Access::BYTE) && !exact && pointer.targets().iter().all(|&target| self.strays(target));
        Reach { cells, outside: pointer.plain.is_some(), exact, strays }
    }

    fn strays(&self, target: Target) -> bool {
        let Object::Global(global) = target.window.object else { return target.offset.low == i32::MIN };
        let fields = &self.module.globals[global].fields;
        target.offset.low == i32::MIN || fields.is_empty() || array_at(fields, target.offset.low as u32).is_some()
    }

    fn flow(&mut self, pointer: &Pointer, node: usize) {
        let (changed, surplus) = self.nodes[node].take_in(pointer);
        if changed {
            self.facts.network.readers.of(node).for_each(|step| self.store.agenda.add(step));
        }
        surplus.iter().for_each(|surplus| self.store.escape(surplus));
    }

    fn pass(&mut self, step: Step, args: &[Value], to: FuncId, parameters: &[Value]) {
        for (&arg, &parameter) in args.iter().zip(parameters) {
            self.flow(&self.operand(step, arg), self.facts.network.value(to, parameter));
        }
    }

    fn visit(&mut self, index: u32) {
        let (module, network) = (self.module, &self.facts.network);
        let step = network.steps[index as usize];
        let function = &module.functions[step.function];
        match (step.inst, &function.blocks[step.block].terminator) {
            (Some(inst), _) => {
                let inst = &function.insts[inst];
                if let Some(result) = self.instruction(index, step, inst) {
                    inst.results.iter().for_each(|&value| self.flow(&result, network.value(step.function, value)));
                }
            }
            (None, Terminator::Return(values)) => {
                for (index, &value) in values.iter().enumerate() {
                    self.flow(&self.operand(step, value), network.result(step.function, index));
                }
            }
            (None, terminator) => {
                for target in terminator.targets() {
                    self.pass(step, &target.args, step.function, &function.blocks[target.block].params);
                }
            }
        }
    }

    /// Gives what every result may be, unless it has dealt with the results itself.
    fn instruction(&mut self, index: u32, step: Step, inst: &InstData) -> Option<Pointer> {
        let (module, network) = (self.module, &self.facts.network);
        match inst.op {
            op if op.is_pure() => return Some(self.arithmetic(step, inst)),
            Op::Load(access) => {
                let source = self.reach(step, inst, access, 0);
                return Some(self.load(index, &source, access.width.bytes() == 4));
            }
            Op::Store(access) | Op::Fill(access) => {
                let (destination, value) = (self.reach(step, inst, access, 0), self.operand(step, inst.args[1]));
                let intact = access.width.bytes() == 4 || value == Pointer::default();
                self.store.store(&destination, &if intact { value } else { value.smeared() });
            }
            Op::Move(access) => {
                let (destination, source) = (self.reach(step, inst, access, 0), self.reach(step, inst, access, 1));
                let contents = self.load(index, &source, false);
                self.store.store(&destination, &contents);
            }
            Op::ReadVariable(variable) => return Some(self.nodes[network.variable(variable)].pointer.clone()),
            Op::WriteVariable(variable) => self.flow(&self.operand(step, inst.args[0]), network.variable(variable)),
            Op::Call { callee, .. } => {
                self.pass(step, &inst.args, callee, module.functions[callee].parameters());
                for (index, &result) in inst.results.iter().enumerate() {
                    self.flow(
                        &self.nodes[network.result(callee, index)].pointer.clone(),
                        network.value(step.function, result),
                    );
                }
                return None;
            }
            Op::StartCog(started) | Op::StartTask(started) => {
                self.pass(step, &inst.args[2..], started, module.functions[started].parameters());
                inst.args[2..].iter().for_each(|&arg| self.store.publish(&self.operand(step, arg)));
                self.lend_stack(&self.operand(step, inst.args[1]));
                self.store.escape(&self.operand(step, inst.args[0]));
            }
            Op::Assembly(assembly) => {
                self.store.escape(&Pointer::to(Target::anywhere_in(self.window(assembly.code))));
                inst.args.iter().for_each(|&arg| self.store.escape(&self.operand(step, arg)));
            }
            Op::Hardware(hardware) if !hands_over_values(hardware) => {}
            Op::ReadRegister | Op::Roots(_) | Op::Check(_) => {}
            _ => inst.args.iter().for_each(|&arg| self.store.escape(&self.operand(step, arg))),
        }
        Some(Pointer::UNKNOWN)
    }

    fn arithmetic(&self, step: Step, inst: &InstData) -> Pointer {
        use BinaryOp::*;
        if matches!(inst.op, Op::Binary(op) if op.is_comparison()) {
            return Pointer::UNKNOWN;
        }
        let mut args: SmallVec<[Pointer; 3]> = inst.args.iter().map(|&arg| self.operand(step, arg)).collect();
        if args.contains(&Pointer::default()) && inst.op != Op::Select {
            return Pointer::default();
        }
        let right = inst.args.get(1).and_then(|&arg| self.module.functions[step.function].as_int(arg));
        let scaled = |factor: i32| {
            let mut product = args[0].smeared().with_faintness(false);
            product.plain =
                args[0].plain.filter(|_| args[0].targets().is_empty()).map(|n| n.times(factor)).or(product.plain);
            product
        };
        match (inst.op, right) {
            (Op::Binary(Add), _) => return args[0].plus(&args[1]),
            (Op::Binary(Sub), _) if args[1].targets().is_empty() => {
                return args[0].plus(&Pointer::number(args[1].plain.map_or(Interval::ANY, Interval::negated)));
            }
            (Op::Binary(Sub), _) if args[0].points_among(&args[1]) => return Pointer::UNKNOWN,
            (Op::Binary(Shl), Some(count @ 0..=10)) => return scaled(1 << count),
            (Op::Binary(Mul), Some(factor @ 1..=1024)) => return scaled(factor),
            (Op::Binary(And), Some(-4..=-1)) => return args[0].plus(&Pointer::number(Interval { low: -3, high: 0 })),
            (Op::Member { offset, size }, _) => return args[0].member(offset, size),
            (Op::Select, _) => args[0] = Pointer::default(),
            _ => {}
        }
        let mut all = Pointer::default();
        args.iter().for_each(|arg| _ = all.absorb(arg, false));
        match (inst.op, right) {
            (Op::Select, _) => all,
            (Op::Binary(Shl | Rol | Ror | Mul) | Op::MulWide, _) => all.smeared().with_faintness(false),
            (Op::Binary(And), Some(0..16)) => all.smeared().with_faintness(true),
            (Op::Binary(DivSigned | DivUnsigned | RemSigned | RemUnsigned), _)
                if right.is_none_or(|n| n.count_ones() != 1) =>
            {
                all.smeared().with_faintness(true)
            }
            _ => all.smeared(),
        }
    }

    fn load(&mut self, reader: u32, source: &Reach, is_long: bool) -> Pointer {
        let mut value = self.store.load(reader, source, is_long);
        for span in source.cells.iter().map(|&cell| self.store.cells[cell].span) {
            if let (Object::Global(global), true, 4) = (span.object, is_long, span.size()) {
                let initial = self.module.globals[global].initial_value(span.start, 4);
                value.absorb(&initial.map_or(Pointer::UNKNOWN, |number| self.literal(number)), false);
            }
        }
        value
    }

    /// A stack is taken to end with the variable in which it starts, and so not to disturb that variable's neighbours.
    fn lend_stack(&mut self, pointer: &Pointer) {
        for target in pointer.targets() {
            let mut span = target.span(u32::MAX, 4, 0);
            if let Object::Global(global) = span.object {
                let field = array_at(&self.module.globals[global].fields, target.offset.high as u32);
                span.end = field.map_or(span.end, |field| field.offset + field.size).max(span.start);
            }
            let cell = self.store.cell(span);
            self.store.put(cell, &Pointer::UNKNOWN);
            self.store.stacks.push(cell);
        }
    }
}

/// The globals that are just some bytes, and whose addresses no function indexes or reads through directly.
fn literals(module: &Module) -> SecondaryMap<GlobalId, bool> {
    let mut literals = SecondaryMap::new();
    for (id, global) in module.globals.iter() {
        literals[id] =
            !global.bytes.is_empty() && global.fields.is_empty() && global.relocations.is_empty() && !global.scanned;
    }
    module.globals.values().filter_map(|global| global.part_of).for_each(|(whole, _)| literals[whole] = false);
    for function in module.functions.values() {
        let direct = function.insts.values().flat_map(|inst| match inst.op {
            Op::Load(_) | Op::Store(_) => inst.args.get(..1).unwrap_or_default(),
            Op::Binary(BinaryOp::Add) | Op::Member { .. } => &inst.args[..],
            _ => &[],
        });
        for &value in direct {
            if let Some(Constant::Global { global, .. }) = function.as_constant(value) {
                literals[global] = false;
            }
        }
    }
    literals
}

fn array_at(fields: &[Field], offset: u32) -> Option<&Field> {
    fields.iter().find(|field| field.size > 4 && offset.wrapping_sub(field.offset) < field.size)
}

/// Whether assembly code or another cog can come by the operation's arguments.
fn hands_over_values(hardware: Hardware) -> bool {
    use Hardware::*;
    matches!(hardware, CogInit | CallAssembly | LoadRegisters | StoreRegisters | WritePinX | WritePinY)
}
