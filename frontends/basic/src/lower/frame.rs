//! Where a routine's locals live: in SSA variables, in a slot if they need an address, and on the heap if an anonymous
//! routine uses them.
//!
//! The heap block of a routine, its environment, starts with the `self` that the routine was given. An anonymous routine
//! gets the nearest environment as its `self`, so the chain of first longs ends at the instance.

use propfan_frontend::{Host, Reported};
use propfan_ir::{Access, BinaryOp, FunctionBuilder, Likelihood, Op, SlotData, Terminator, Value, ValueList, Variable};
use rustc_hash::{FxHashMap, FxHashSet};

use super::{load, store};
use crate::code::{Code, LocalId, Nest, OUT_OF_MEMORY, Scalar, Shape};

#[derive(Clone, Copy, PartialEq, Eq)]
enum Need {
    Nothing,
    Address,
    /// At this offset in its routine's environment.
    Environment(u32),
}

pub struct Plan<'a> {
    nest: &'a Nest,
    needs: Vec<Need>,
    /// By routine; 0 if it needs none.
    environment_sizes: Vec<u32>,
    owned: Vec<Vec<LocalId>>,
}

impl<'a> Plan<'a> {
    pub fn new(nest: &'a Nest) -> Self {
        let (needs, count) = (vec![Need::Nothing; nest.locals.len()], nest.bodies.len());
        let mut plan = Self { nest, needs, environment_sizes: vec![0; count], owned: vec![Vec::new(); count] };
        for (index, local) in nest.locals.iter().enumerate() {
            plan.owned[local.owner].push(LocalId(index));
        }
        for (user, body) in nest.bodies.iter().enumerate() {
            for code in body.steps.iter().filter_map(|(_, step)| step.code()) {
                code.visit(&mut |part| match part {
                    Code::Get(local) => plan.note(*local, user, false),
                    Code::Set(locals, _) => locals.iter().for_each(|&local| plan.note(local, user, false)),
                    Code::AddressOf(local) => plan.note(*local, user, true),
                    _ => {}
                });
            }
        }
        for (owner, body) in nest.bodies.iter().enumerate().filter(|(_, body)| body.are_neighbours) {
            for &local in &body.variables {
                plan.note(local, owner, true);
            }
        }
        plan
    }

    fn note(&mut self, local: LocalId, user: usize, takes_address: bool) {
        let owner = self.nest.locals[local.0].owner;
        match self.needs[local.0] {
            Need::Environment(_) => {}
            _ if owner != user => {
                let offset = self.environment_sizes[owner].max(4);
                self.environment_sizes[owner] = offset.saturating_add(self.size(local));
                self.needs[local.0] = Need::Environment(offset);
            }
            _ if takes_address => self.needs[local.0] = Need::Address,
            _ => {}
        }
    }

    fn size(&self, local: LocalId) -> u32 {
        match self.nest.locals[local.0].shape {
            Shape::Scalar(scalar) => 4 * scalar.longs() as u32,
            Shape::Block { size, .. } => size.next_multiple_of(4),
        }
    }

    fn scalar(&self, local: LocalId) -> Scalar {
        match self.nest.locals[local.0].shape {
            Shape::Scalar(scalar) => scalar,
            Shape::Block { .. } => Scalar::LONG,
        }
    }

    pub fn longs(&self, local: LocalId) -> usize {
        self.scalar(local).longs()
    }
}

pub struct Frame<'a> {
    plan: &'a Plan<'a>,
    body: usize,
    environment: Value,
    variables: FxHashMap<(usize, usize), Variable>,
    slots: FxHashMap<usize, Value>,
}

impl<'a> Frame<'a> {
    /// Makes room for the locals, all zero, and stores the arguments.
    pub fn enter(
        plan: &'a Plan,
        body: usize,
        builder: &mut FunctionBuilder,
        host: &mut dyn Host,
    ) -> Result<Self, Reported> {
        let given = builder.function.parameters().to_vec();
        let environment = match plan.environment_sizes[body] {
            0 => given[0],
            size => allocate(size, given[0], builder, host)?,
        };
        let mut frame = Self { plan, body, environment, variables: FxHashMap::default(), slots: FxHashMap::default() };
        let parameters = &plan.nest.bodies[body].parameters;
        let in_memory = |local: &&LocalId| plan.needs[local.0] == Need::Address;
        if plan.nest.bodies[body].are_neighbours {
            frame.lay_out(builder, plan.nest.bodies[body].variables.iter().filter(in_memory).copied());
        }
        for &local in plan.owned[body].iter().filter(in_memory) {
            frame.lay_out(builder, [local]);
            let (size, address, zero) = (plan.size(local), frame.slots[&local.0], builder.int(0));
            match plan.nest.locals[local.0].shape {
                Shape::Scalar(scalar) if !parameters.contains(&local) => {
                    store(builder, scalar, address, &[zero; 2][..scalar.longs()]);
                }
                Shape::Block { zeroed: true, .. } => {
                    let count = builder.int(size as i32 / 4);
                    builder.effect(Op::Fill(Access::LONG), &[address, zero, count]);
                }
                _ => {}
            }
        }
        frame.set(builder, parameters, &given[1..]);
        Ok(frame)
    }

    /// Gives one slot to those of the locals that have none yet.
    fn lay_out(&mut self, builder: &mut FunctionBuilder, locals: impl IntoIterator<Item = LocalId>) {
        let mut seen = FxHashSet::default();
        let locals: Vec<_> =
            locals.into_iter().filter(|it| !self.slots.contains_key(&it.0) && seen.insert(it.0)).collect();
        if locals.is_empty() {
            return;
        }
        let size = locals.iter().fold(0u32, |size, &local| size.saturating_add(self.plan.size(local)));
        let (slot, mut offset) = (builder.new_slot(SlotData { size, ..SlotData::default() }), 0i32);
        for local in locals {
            self.slots.insert(local.0, builder.slot_address(slot, offset));
            offset = offset.saturating_add_unsigned(self.plan.size(local));
        }
    }

    /// The `self` of an anonymous routine made here.
    pub fn environment(&self) -> Value {
        self.environment
    }

    pub fn instance(&self, builder: &mut FunctionBuilder) -> Value {
        self.follow(builder, None)
    }

    /// Follows the chain to a routine's environment, or to its end.
    fn follow(&self, builder: &mut FunctionBuilder, owner: Option<usize>) -> Value {
        if owner == Some(self.body) {
            return self.environment;
        }
        let bodies = &self.plan.nest.bodies;
        let mut link = builder.parameter(0);
        let outwards = std::iter::successors(bodies[self.body].parent, |&inner| bodies[inner].parent);
        for outer in outwards.take_while(|&outer| Some(outer) != owner) {
            if self.plan.environment_sizes[outer] > 0 {
                link = builder.load(Access::LONG, link);
            }
        }
        link
    }

    pub fn address(&self, builder: &mut FunctionBuilder, local: LocalId) -> Value {
        let Need::Environment(offset) = self.plan.needs[local.0] else { return self.slots[&local.0] };
        let environment = self.follow(builder, Some(self.plan.nest.locals[local.0].owner));
        builder.binary_int(BinaryOp::Add, environment, offset as i32)
    }

    fn variable(&mut self, builder: &mut FunctionBuilder, local: LocalId, long: usize) -> Variable {
        *self.variables.entry((local.0, long)).or_insert_with(|| builder.new_variable())
    }

    pub fn get(&mut self, builder: &mut FunctionBuilder, local: LocalId) -> ValueList {
        if self.plan.needs[local.0] != Need::Nothing {
            let address = self.address(builder, local);
            return load(builder, self.plan.scalar(local), address);
        }
        let longs = self.plan.longs(local);
        let read = |long| {
            let variable = self.variable(builder, local, long);
            builder.read(variable)
        };
        (0..longs).map(read).collect()
    }

    pub fn set(&mut self, builder: &mut FunctionBuilder, locals: &[LocalId], mut values: &[Value]) {
        for &local in locals {
            let own;
            (own, values) = values.split_at(self.plan.longs(local));
            if self.plan.needs[local.0] == Need::Nothing {
                for (long, &value) in own.iter().enumerate() {
                    let variable = self.variable(builder, local, long);
                    builder.write(variable, value);
                }
            } else {
                let address = self.address(builder, local);
                store(builder, self.plan.scalar(local), address, own);
            }
        }
    }
}

fn allocate(size: u32, link: Value, builder: &mut FunctionBuilder, host: &mut dyn Host) -> Result<Value, Reported> {
    let (size, error) = (builder.int(size as i32), builder.int(OUT_OF_MEMORY));
    let block = host.call_runtime(builder, "heap", "alloc", &[size])?[0];
    let (allocated, failed) = (builder.new_block(), builder.new_block());
    builder.branch_with(block, allocated, failed, Likelihood::Likely);
    builder.switch_to(failed);
    builder.terminate(Terminator::Abort(error));
    builder.switch_to(allocated);
    builder.store(Access::LONG, block, link);
    Ok(block)
}
