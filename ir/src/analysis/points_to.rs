//! Follows addresses through the whole program, after Andersen (1994): without regard to order or calling context.
//!
//! Memory is seen as cells, which are the spans that accesses turn out to have, and may overlap. An address escapes
//! when it reaches assembly code, a register or memory that has escaped.

use cranelift_entity::{PrimaryMap, entity_impl};
use rustc_hash::{FxHashMap, FxHashSet};
use smallvec::{SmallVec, smallvec};

use super::network::{Agenda, Step};
use super::pointer::{Interval, Object, Pointer, Span, Target};
use super::{Base, Fact, Facts, Window};
use crate::{
    Access, Alignment, BinaryOp, Field, FuncId, GlobalId, Hardware, InstData, Module, Op, RelocationTarget, Terminator,
    Value,
};

const EXACT_CHANGES: u8 = 3;

/// A span of memory that some access may touch.
#[derive(Clone, Copy, PartialEq, Eq, PartialOrd, Ord, Hash)]
pub struct Cell(u32);
entity_impl!(Cell, "cell");

pub type Cells = SmallVec<[Cell; 2]>;

pub(super) struct CellState {
    pub span: Span,
    /// With itself.
    pub overlaps: Vec<Cell>,
    /// Something that the analysis cannot see reads and writes it.
    pub escaped: bool,
    pub stored: Pointer,
    changes: u8,
    readers: Vec<u32>,
}

/// What an address may reach.
pub(super) struct Reach {
    pub cells: Cells,
    /// Also any memory that has escaped, or that is no part of the program.
    pub outside: bool,
    /// The address is a constant, and the access covers its one cell.
    pub exact: bool,
    /// It is meant for bytes of an array, and reaches scalars only because nothing bounds it.
    strays: bool,
}

pub(super) struct PointsTo<'a> {
    module: &'a Module,
    facts: &'a Facts,
    pub cells: PrimaryMap<Cell, CellState>,
    /// The objects whose addresses are stored or given to another cog.
    pub published: FxHashSet<Object>,
    pub stacks: Vec<Cell>,
    by_span: FxHashMap<Span, Cell>,
    by_object: FxHashMap<Object, Vec<Cell>>,
    reading: FxHashSet<(Cell, u32)>,
    nodes: Vec<(Pointer, u8)>,
    agenda: Agenda,
}

impl<'a> PointsTo<'a> {
    pub fn solve(module: &'a Module, facts: &'a Facts) -> Self {
        let steps = facts.network.steps.len();
        let mut solver = Self {
            module,
            facts,
            cells: PrimaryMap::new(),
            published: FxHashSet::default(),
            stacks: Vec::new(),
            by_span: FxHashMap::default(),
            by_object: FxHashMap::default(),
            reading: FxHashSet::default(),
            nodes: vec![(Pointer::default(), 0); facts.network.node_count],
            agenda: Agenda::new(steps),
        };
        for (variable, data) in module.cog_variables.iter() {
            solver.flow(&solver.literal(data.initial), facts.network.variable(variable));
        }
        module.globals.keys().for_each(|global| solver.store_relocations(global));
        (0..steps as u32).for_each(|step| solver.agenda.add(step));
        while let Some(index) = solver.agenda.take() {
            if facts.reached[index as usize] {
                solver.visit(index);
            }
        }
        solver
    }

    fn window(&self, global: GlobalId) -> Span {
        let (whole, start) = self.module.whole_of(global);
        Span { object: Object::Global(whole), start, end: start + self.module.globals[global].size }
    }

    fn store_relocations(&mut self, global: GlobalId) {
        for relocation in &self.module.globals[global].relocations {
            let RelocationTarget::Global(target) = relocation.target else { continue };
            let pointer = Pointer::to(Target::anywhere_in(self.window(target)));
            let end = relocation.offset + u32::from(relocation.position + relocation.bits).div_ceil(8);
            let cell = self.cell(Span { object: Object::Global(global), start: relocation.offset, end });
            self.store(&Reach { cells: smallvec![cell], outside: false, exact: true, strays: false }, &pointer);
        }
    }

    pub fn cell(&mut self, span: Span) -> Cell {
        *self.by_span.entry(span).or_insert_with(|| {
            let (cell, neighbours) = (self.cells.next_key(), self.by_object.entry(span.object).or_default());
            let mut overlaps: Vec<Cell> =
                neighbours.iter().copied().filter(|&c| self.cells[c].span.overlaps(span)).collect();
            overlaps.iter().for_each(|&other| self.cells[other].overlaps.push(cell));
            overlaps.push(cell);
            neighbours.push(cell);
            let (stored, readers) = Default::default();
            self.cells.push(CellState { span, overlaps, escaped: false, stored, changes: 0, readers })
        })
    }

    fn is_small(&self, low: i32, high: i32) -> bool {
        low.unsigned_abs().max(high.unsigned_abs()) < self.module.chip.hub_bytes()
    }

    /// A number too large for an offset may stand for a negative one, since addresses wrap.
    fn literal(&self, number: i32) -> Pointer {
        Pointer::number(if self.is_small(number, number) { Interval::exactly(number) } else { Interval::ANY })
    }

    fn target(id: FuncId, window: Window, fact: Fact) -> Target {
        let object = match window.base {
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
                Pointer::to(Self::target(step.function, window, fact))
            }
            None if low == high => self.literal(low),
            window => {
                let mut pointer = self.nodes[self.facts.network.value(step.function, value)].0.clone();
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
        let cells = pointer.targets().iter().map(|target| self.cell(span(target))).collect();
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
        let (held, changes) = &mut self.nodes[node];
        if held.absorb(pointer, *changes >= EXACT_CHANGES) {
            *changes = changes.saturating_add(1);
            self.facts.network.readers.of(node).for_each(|step| self.agenda.add(step));
        }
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
                self.store(&destination, &if intact { value } else { value.smeared() });
            }
            Op::Move(access) => {
                let (destination, source) = (self.reach(step, inst, access, 0), self.reach(step, inst, access, 1));
                let contents = self.load(index, &source, false);
                self.store(&destination, &contents);
            }
            Op::ReadVariable(variable) => return Some(self.nodes[network.variable(variable)].0.clone()),
            Op::WriteVariable(variable) => self.flow(&self.operand(step, inst.args[0]), network.variable(variable)),
            Op::Call { callee, .. } => {
                self.pass(step, &inst.args, callee, module.functions[callee].parameters());
                for (index, &result) in inst.results.iter().enumerate() {
                    self.flow(
                        &self.nodes[network.result(callee, index)].0.clone(),
                        network.value(step.function, result),
                    );
                }
                return None;
            }
            Op::StartCog(started) | Op::StartTask(started) => {
                self.pass(step, &inst.args[2..], started, module.functions[started].parameters());
                inst.args[2..].iter().for_each(|&arg| self.publish(&self.operand(step, arg)));
                self.lend_stack(&self.operand(step, inst.args[1]));
                self.escape(&self.operand(step, inst.args[0]));
            }
            Op::Assembly(assembly) => {
                self.escape(&Pointer::to(Target::anywhere_in(self.window(assembly.code))));
                inst.args.iter().for_each(|&arg| self.escape(&self.operand(step, arg)));
            }
            Op::Hardware(hardware) if !hands_over_values(hardware) => {}
            Op::ReadRegister | Op::Roots(_) | Op::Check(_) => {}
            _ => inst.args.iter().for_each(|&arg| self.escape(&self.operand(step, arg))),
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

    /// Offsets survive only in a long that is written and read as one.
    fn load(&mut self, reader: u32, source: &Reach, is_long: bool) -> Pointer {
        let mut value = if source.outside { Pointer::UNKNOWN } else { Pointer::default() };
        for &cell in &source.cells {
            if self.reading.insert((cell, reader)) {
                self.cells[cell].readers.push(reader);
            }
            let span = self.cells[cell].span;
            let whole = is_long && span.size() == 4;
            let initial = match span.object {
                Object::Global(global) if whole => self.module.globals[global]
                    .initial_value(span.start, 4)
                    .map_or(Pointer::UNKNOWN, |n| self.literal(n)),
                _ if whole => Pointer::default(),
                _ => Pointer::UNKNOWN,
            };
            value.absorb(&initial, false);
            for &other in &self.cells[cell].overlaps {
                let stored = &self.cells[other].stored;
                if whole && other == cell {
                    value.absorb(stored, false);
                } else if source.strays && self.cells[other].span.size() <= 4 {
                    value.absorb(&stored.smeared().with_faintness(true), false);
                } else if *stored != Pointer::default() {
                    value.absorb(&stored.smeared(), false);
                }
            }
        }
        value
    }

    fn store(&mut self, destination: &Reach, value: &Pointer) {
        self.publish(value);
        let mut escapes = destination.outside;
        for &cell in &destination.cells {
            if self.put(cell, value) {
                escapes |= self.cells[cell].overlaps.iter().any(|&other| self.cells[other].escaped);
            }
        }
        if escapes {
            self.escape(value);
        }
    }

    fn put(&mut self, cell: Cell, value: &Pointer) -> bool {
        let state = &mut self.cells[cell];
        let changed = state.stored.absorb(value, state.changes >= EXACT_CHANGES);
        if changed {
            state.changes = state.changes.saturating_add(1);
            let readers = self.cells[cell].overlaps.iter().flat_map(|&other| &self.cells[other].readers);
            readers.for_each(|&step| self.agenda.add(step));
        }
        changed
    }

    fn publish(&mut self, pointer: &Pointer) {
        self.published.extend(pointer.targets().iter().map(|target| target.window.object));
    }

    fn escape(&mut self, pointer: &Pointer) {
        let mut pending = pointer.targets().to_vec();
        while let Some(target) = pending.pop() {
            if target.faint {
                continue;
            }
            let cell = self.cell(target.window);
            if !std::mem::replace(&mut self.cells[cell].escaped, true) {
                self.put(cell, &Pointer::UNKNOWN);
                pending.extend(self.cells[cell].overlaps.iter().flat_map(|&other| self.cells[other].stored.targets()));
            }
        }
    }

    /// A stack is taken to end with the variable in which it starts, and so not to disturb that variable's neighbours.
    fn lend_stack(&mut self, pointer: &Pointer) {
        for target in pointer.targets() {
            let mut span = target.span(u32::MAX, 4, 0);
            if let Object::Global(global) = span.object {
                let field = array_at(&self.module.globals[global].fields, target.offset.high as u32);
                span.end = field.map_or(span.end, |field| field.offset + field.size).max(span.start);
            }
            let cell = self.cell(span);
            self.put(cell, &Pointer::UNKNOWN);
            self.stacks.push(cell);
        }
    }
}

fn array_at(fields: &[Field], offset: u32) -> Option<&Field> {
    fields.iter().find(|field| field.size > 4 && offset.wrapping_sub(field.offset) < field.size)
}

/// Whether assembly code or another cog can come by the operation's arguments.
fn hands_over_values(hardware: Hardware) -> bool {
    use Hardware::*;
    matches!(hardware, CogInit | CallAssembly | LoadRegisters | StoreRegisters | WritePinX | WritePinY)
}
