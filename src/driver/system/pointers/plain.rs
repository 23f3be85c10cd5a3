//! Lists the variables and the parts of frames that hold no heap address, so that the collector passes over them.

use std::collections::{BTreeMap, BTreeSet};
use std::ops::Range;

use super::HeapRoutines;
use super::flow::Flow;
use super::origins::Object;
use propfan_ir::{
    Access, Block, CogVariable, CogVariableData, Constant, FuncId, Function, Global, GlobalId, Location, Module, Op,
    Relocation, RelocationTarget, Slot, SlotData, Terminator, Value, ValueList,
};

/// A node takes three longs, and in a frame three stores at each call: too much for a few scalars.
const LEAST_BYTES: u32 = 32;
const NODE_BYTES: u32 = 12;

/// The whole longs of an object in which no heap address can be.
fn plain_ranges(flow: &Flow, object: Object, size: u32) -> Vec<Range<u32>> {
    let within = |offset: i64| offset.clamp(0, size.into()) as u32;
    let places = flow.memory.heap_addresses_in(object);
    let mut taken: Vec<_> =
        places.iter().map(|place| (within(place.extent().start), within(place.extent().end))).collect();
    taken.push((size, size));
    taken.sort_unstable();
    let (mut ranges, mut from) = (Vec::new(), 0);
    for (start, end) in taken {
        if start & !3 >= from + LEAST_BYTES {
            ranges.push(from..start & !3);
        }
        from = from.max(end.next_multiple_of(4));
    }
    ranges
}

pub fn exempt_whole_globals(module: &mut Module, flow: &Flow) {
    for (id, global) in module.globals.iter_mut() {
        global.scanned &= !flow.memory.heap_addresses_in(Object::Global(id)).is_empty();
    }
}

pub fn list_globals(module: &mut Module, flow: &Flow) -> Option<GlobalId> {
    let (list, mut relocations, mut size) = (module.globals.next_key(), Vec::new(), 0);
    for &id in flow.named_globals.iter().filter(|&&id| module.globals[id].scanned) {
        for range in plain_ranges(flow, Object::Global(id), module.globals[id].size) {
            if size > 0 {
                relocations.push(Relocation::long(size - NODE_BYTES, RelocationTarget::Global(list), size as i32));
            }
            relocations.push(Relocation::long(size + 4, RelocationTarget::Global(id), range.start as i32));
            relocations.push(Relocation::long(size + 8, RelocationTarget::Global(id), range.end as i32));
            size += NODE_BYTES;
        }
    }
    relocations.sort_by_key(|relocation| relocation.offset);
    let global = Global { relocations, read_only: true, ..Global::with_bytes("heap.plain", vec![0; size as usize]) };
    (size > 0).then(|| module.globals.push(global))
}

/// Each function that may collect keeps its nodes on the list for as long as it runs.
pub fn list_frames(module: &mut Module, flow: &Flow, routines: &HeapRoutines) -> Option<CogVariable> {
    // The tasks of a cog would need a list each.
    if flow.has_tasks {
        return None;
    }
    let mut head = None;
    for id in collecting_functions(flow, routines) {
        let mut ranges = Vec::new();
        for (slot, data) in module.functions[id].slots.iter() {
            ranges.extend(plain_ranges(flow, Object::Slot(id, slot), data.size).into_iter().map(|range| (slot, range)));
        }
        if !ranges.is_empty() {
            let variable =
                || module.cog_variables.push(CogVariableData { name: "heap.plain_frames".into(), initial: 0 });
            link_nodes(&mut module.functions[id], *head.get_or_insert_with(variable), &ranges);
        }
    }
    for &id in flow.callees.keys() {
        unlink_after_aborts(&mut module.functions[id], head?);
    }
    head
}

fn collecting_functions(flow: &Flow, routines: &HeapRoutines) -> BTreeSet<FuncId> {
    let mut callers = BTreeMap::<_, Vec<_>>::new();
    for (&caller, callees) in &flow.callees {
        for &callee in callees {
            callers.entry(callee).or_default().push(caller);
        }
    }
    let (mut pending, mut found) = ([&routines.allocators()[..], &[routines.collect]].concat(), BTreeSet::new());
    while let Some(callee) = pending.pop() {
        pending.extend(callers.get(&callee).into_iter().flatten().filter(|&&caller| found.insert(caller)));
    }
    found
}

fn link_nodes(function: &mut Function, head: CogVariable, ranges: &[(Slot, Range<u32>)]) {
    let (entry, at) = (function.entry, Location { position: function.position, inlined: None });
    let size = NODE_BYTES * ranges.len() as u32;
    let nodes = function.slots.push(SlotData { size, stays_whole: true, ..SlotData::default() });
    let address =
        |function: &mut Function, slot, offset: u32| function.constant(Constant::Slot { slot, offset: offset as i32 });
    let mut body = std::mem::take(&mut function.blocks[entry].insts);
    let outer = append(function, entry, Op::ReadVariable(head), &[], 1, at)[0];
    let mut next = outer;
    for (node, (slot, range)) in (0..).step_by(NODE_BYTES as usize).zip(ranges) {
        let fields = [next, address(function, *slot, range.start), address(function, *slot, range.end)];
        for (offset, value) in [0, 4, 8].into_iter().zip(fields) {
            let field = address(function, nodes, node + offset);
            append(function, entry, Op::Store(Access::LONG), &[field, value], 0, at);
        }
        next = address(function, nodes, node);
    }
    append(function, entry, Op::WriteVariable(head), &[next], 0, at);
    function.blocks[entry].insts.append(&mut body);
    for block in function.reverse_postorder() {
        if matches!(function.blocks[block].terminator, Terminator::Return(_)) {
            let at = function.blocks[block].terminator_location;
            append(function, block, Op::WriteVariable(head), &[outer], 0, at);
        }
    }
}

fn unlink_after_aborts(function: &mut Function, head: CogVariable) {
    for block in function.reverse_postorder() {
        for inst in std::mem::take(&mut function.blocks[block].insts) {
            let (op, at) = (function.insts[inst].op, function.insts[inst].location);
            let is_trap = matches!(op, Op::Call { trapped: true, .. } | Op::CallIndirect { trapped: true });
            let before = is_trap.then(|| append(function, block, Op::ReadVariable(head), &[], 1, at));
            function.blocks[block].insts.push(inst);
            if let Some(before) = before {
                append(function, block, Op::WriteVariable(head), &before, 0, at);
            }
        }
    }
}

fn append(function: &mut Function, block: Block, op: Op, args: &[Value], results: usize, at: Location) -> ValueList {
    let inst = function.make_inst(op, args, results, at);
    function.blocks[block].insts.push(inst);
    function.insts[inst].results.clone()
}
