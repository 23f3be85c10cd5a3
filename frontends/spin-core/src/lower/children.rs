//! Indexed child objects.
//!
//! The interpreters index one table of all an object's children, and number each object's methods. So an index runs on
//! into the objects that are declared next, and calls the method that has the same number there.

use std::rc::Rc;

use propfan_ir::BinaryOp::{Add, LtUnsigned, Mul, Sub};
use propfan_ir::{CheckKind, FuncId, Op, Value, ValueList};

use super::Lowering;
use crate::tree::{Child, Expr, ResolvedObject};

/// A child of another kind that an index can reach.
struct Neighbour {
    child: usize,
    first_index: i32,
    function: FuncId,
}

impl Lowering<'_> {
    pub(super) fn child_index(&mut self, child: usize, index: Option<&Expr>) -> Value {
        let Some(index) = index else { return self.builder.int(0) };
        let (index, count) = (self.value(index), self.object.children[child].count);
        self.check(CheckKind::Index, |builder| builder.binary_int(LtUnsigned, index, count as i32));
        index
    }

    /// The address of an instance, which may be one of the same kind that is declared beside `child`.
    pub(super) fn element(&mut self, child: usize, index: Value) -> Value {
        let (children, this) = (&self.object.children, self.builder.parameter(0));
        let Child { object, offset, .. } = &children[child];
        let bytes_of_same = |side: &mut dyn Iterator<Item = &Child>| -> u32 {
            let same = side.take_while(|other| other.count == 0 || Rc::ptr_eq(&other.object, object));
            same.map(|other| other.count * object.instance_size).sum()
        };
        let (before, after) =
            (bytes_of_same(&mut children[..child].iter().rev()), bytes_of_same(&mut children[child..].iter()));
        let size = object.instance_size;
        let distance = self.builder.function.as_int(index).map(|index| i64::from(index) * i64::from(size));
        let first = match distance {
            Some(distance) if distance == 0 || (-i64::from(before)..i64::from(after)).contains(&distance) => {
                let offset = offset.wrapping_add_signed(distance as i32);
                return self.builder.value(Op::Member { offset, size }, &[this]);
            }
            None if before + after > size => {
                let all = self.builder.value(Op::Member { offset: offset - before, size: before + after }, &[this]);
                self.builder.binary_int(Add, all, before as i32)
            }
            _ => self.builder.binary_int(Add, this, *offset as i32),
        };
        let distance = self.builder.binary_int(Mul, index, size as i32);
        let element = self.builder.binary(Add, first, distance);
        self.builder.value(Op::Member { offset: 0, size }, &[element])
    }

    /// `child[index].function(arguments)`
    pub(super) fn call_element(
        &mut self,
        child: usize,
        index: &Expr,
        function: FuncId,
        arguments: &[Value],
        results: usize,
        trapped: bool,
    ) -> ValueList {
        let known = index.constant.map(|index| index as u32);
        let is_within = known.is_some_and(|index| index < self.object.children[child].count);
        let is_meant_to_leave = known.is_some() || self.object.children[child].count == 1;
        let neighbours = if is_within { Vec::new() } else { self.neighbours(child, function, is_meant_to_leave) };
        let index = self.child_index(child, Some(index));
        let call = |lowering: &mut Self, child, index, callee| {
            let operands: ValueList = [lowering.element(child, index)].iter().chain(arguments).copied().collect();
            lowering.builder.emit(Op::Call { callee, trapped }, &operands, results + if trapped { 2 } else { 0 })
        };
        if neighbours.is_empty() {
            return call(self, child, index, function);
        }
        let [own, done] = self.new_blocks();
        let mut cases = Vec::new();
        for &Neighbour { child, first_index, .. } in &neighbours {
            let last_index = first_index + self.object.children[child].count as i32 - 1;
            cases.push((first_index, last_index, self.builder.new_block()));
        }
        self.builder.switch(index, &cases, own);
        let blocks = cases.iter().map(|case| case.2).chain([own]);
        let mut variables = Vec::new();
        for (target, block) in neighbours.into_iter().chain([Neighbour { child, first_index: 0, function }]).zip(blocks)
        {
            self.builder.switch_to(block);
            let index = self.builder.binary_int(Sub, index, target.first_index);
            let values = call(self, target.child, index, target.function);
            variables.resize_with(values.len(), || self.builder.new_variable());
            for (&variable, value) in variables.iter().zip(values) {
                self.builder.write(variable, value);
            }
            self.builder.jump(done);
        }
        self.builder.switch_to(done);
        variables.into_iter().map(|variable| self.builder.read(variable)).collect()
    }

    /// The children on either side, as far as each has a method that can stand in for `function`. An index on an array
    /// seldom leaves it, so there the method must have the same name too: otherwise every such call would bring the
    /// code of unrelated objects into the program.
    fn neighbours(&mut self, child: usize, function: FuncId, is_meant_to_leave: bool) -> Vec<Neighbour> {
        let (children, module) = (&self.object.children, &*self.host.module());
        let own = &children[child].object;
        let Some(slot) = ResolvedObject::of(own).and_then(|object| object.slot_of(function)) else { return Vec::new() };
        let shape = |id: FuncId| (module.functions[id].parameters().len(), module.functions[id].result_count);
        let name = |id: FuncId| module.functions[id].name.rsplit('.').next().map(str::to_ascii_lowercase);
        let stand_in = |other: &Child| {
            let method = ResolvedObject::of(&other.object)?.table().nth(slot)?.function;
            (shape(method) == shape(function) && (is_meant_to_leave || name(method) == name(function)))
                .then_some(method)
        };
        let instances_before = |child: usize| children[..child].iter().map(|other| other.count as i32).sum::<i32>();
        let mut neighbours = Vec::new();
        let sides: [Vec<usize>; 2] = [(0..child).rev().collect(), (child + 1..children.len()).collect()];
        for side in sides {
            let side = side.into_iter().filter(|&other| children[other].count > 0);
            for other in side.skip_while(|&other| Rc::ptr_eq(&children[other].object, own)) {
                let Some(function) = stand_in(&children[other]) else { break };
                let first_index = instances_before(other) - instances_before(child);
                neighbours.push(Neighbour { child: other, first_index, function });
            }
        }
        neighbours
    }
}
