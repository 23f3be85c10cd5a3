//! The object `system`, through which the runtime learns about the finished program.
//!
//! Nearly every method gives a constant. It gets its body once everything else is compiled, so the optimiser removes the
//! parts of the heap that this program has no use for.

mod allocations;
mod pointers;
mod turns;

use std::rc::Rc;

use self::pointers::{HeapRoutines, PointerMap, map_pointers};
use propfan_frontend::{Constant, Diagnostic, Host, Language, Method, Object, Reported, Span, Type, method_name};
use propfan_ir::{
    self as ir, Chip, CogVariable, Field, FuncId, FunctionBuilder, Global, GlobalId, InlineHint, Module, Op,
};

use super::Session;
use super::reach::reachable;

pub const NAME: &str = "system";
const METHODS: [&str; 15] = [
    "map_start",
    "layout_map",
    "work_start",
    "heap_start",
    "heap_bytes",
    "address_bits",
    "heap_is_shared",
    "heap_has_kept_blocks",
    "has_packed_longs",
    "layouts",
    "has_plain_ranges",
    "plain_globals",
    "plain_frames",
    "signals_full_heap",
    "allocation_site",
];

/// The top bits of a marked heap address, which the hub ignores. The address stays positive, and is unlike any text,
/// small number or single of a usual size. Both backends put addresses among instructions, and need some bits clear:
/// 18 to 21 are a condition to the P1, and 23 makes a pointer expression on the P2.
const MARK: u32 = 0x1D40_0000;
/// Of an unmarked address. The rest of a method pointer is its function.
const ADDRESS_BITS: i32 = 0xF_FFFF;
const CELL_BYTES: u32 = 8;
/// Room for the collector to remember 32 blocks that it has yet to scan.
const WORK_BYTES: u32 = 128;

enum Answer {
    Constant(ir::Constant),
    Variable(CogVariable),
    /// See [`allocations`].
    OwnSelf,
}

pub fn declare(module: &mut Module) -> Rc<Object> {
    let mut object = Object::new(NAME, Language::Spin2);
    for name in METHODS {
        let function = module.declare(&method_name(NAME, name), 1, 1);
        let (parameters, results) = (Vec::new(), vec![Type::Long]);
        object.methods.insert(name, Method { function, parameters, results, is_public: true, span: Span::default() });
    }
    Rc::new(object)
}

impl Session<'_> {
    /// Whether other cogs than the first may use the heap.
    pub(super) fn is_heap_shared(&self, main: FuncId) -> bool {
        let started = reachable(&self.module, vec![main]).1;
        self.heap_start().is_some_and(|start| reachable(&self.module, started).0.contains(&start))
    }

    /// A function that every use of the heap leads to.
    fn heap_start(&self) -> Option<FuncId> {
        self.system_method("heap_start")
    }

    fn system_method(&self, name: &str) -> Option<FuncId> {
        Some(self.system.as_ref()?.methods.get(name)?.function)
    }

    /// Makes the heap, if the linked program has one.
    pub(super) fn define_system(&mut self, top: &Object, is_shared: bool) -> Result<(), Reported> {
        let Some(system) = self.system.clone() else { return Ok(()) };
        let heap_bytes = self.heap_bytes(top)?;
        let routines = self.heap_routines()?;
        let used = reachable(&self.module, Vec::from_iter(self.module.entry)).0;
        let has_packed_longs = self.has_packed_longs();
        let pointers = match self.heap_start().is_some_and(|start| used.contains(&start)) {
            true => map_pointers(&mut self.module, &routines),
            false => PointerMap::default(),
        };

        // The map has a fence byte at each end; see runtime/heap.spin2.
        let (map_start, cells) = (4, heap_bytes / CELL_BYTES);
        let layout_map = map_start + cells + 1;
        let work_start = (layout_map + if pointers.layouts.is_some() { cells } else { 0 }).next_multiple_of(4);
        let work_end = work_start + WORK_BYTES;
        let global = self.module.globals.push(Global::zeroed("heap", work_end + heap_bytes));

        let mark = if pointers.is_marked { MARK } else { 0 };
        let int = |number: i32| Answer::Constant(ir::Constant::Int(number));
        let truth = |holds: bool| int(-i32::from(holds));
        let address = |offset: u32| Answer::Constant(ir::Constant::Global { global, offset: offset as i32 });
        let table = |table: Option<GlobalId>| {
            table.map_or(int(0), |global| Answer::Constant(ir::Constant::Global { global, offset: 0 }))
        };
        let answers: [Answer; METHODS.len()] = [
            address(map_start),
            address(layout_map),
            address(work_start + mark),
            address(work_end + mark),
            int(heap_bytes as i32),
            int(if pointers.is_marked { -1 } else { ADDRESS_BITS }),
            truth(is_shared),
            truth(used.contains(&routines.alloc_kept)),
            truth(has_packed_longs),
            table(pointers.layouts),
            truth(pointers.plain_globals.is_some() || pointers.plain_frames.is_some()),
            table(pointers.plain_globals),
            pointers.plain_frames.map_or(int(0), Answer::Variable),
            // SPOT has no `HEAPSIZE`, and stops with a fault of its own.
            truth(top.language != Language::Spot),
            Answer::OwnSelf,
        ];
        for ((_, method), answer) in system.methods.iter().zip(answers) {
            let mut builder = FunctionBuilder::new(self.module.functions[method.function].clone());
            builder.function.inline = InlineHint::Always;
            let value = match answer {
                Answer::Constant(constant) => builder.function.constant(constant),
                Answer::OwnSelf => builder.parameter(0),
                Answer::Variable(variable) => builder.value(Op::ReadVariable(variable), &[]),
            };
            builder.ret(&[value]);
            self.module.functions[method.function] = builder.finish();
        }
        Ok(())
    }

    fn heap_routines(&mut self) -> Result<HeapRoutines, Reported> {
        let mut routine = |name| self.runtime("heap", name);
        Ok(HeapRoutines {
            alloc: routine("alloc")?,
            alloc_kept: routine("alloc_kept")?,
            alloc_text: routine("alloc_text")?,
            alloc_laid_out: routine("alloc_laid_out")?,
            collect: routine("collect")?,
            others: vec![routine("free")?, routine("manage")?, routine("share")?],
        })
    }

    fn heap_bytes(&mut self, top: &Object) -> Result<u32, Reported> {
        let chip = self.module.chip;
        match top.constants.get("heapsize").or(top.constants.get("_heapsize")) {
            None if self.settings.options.flexbasic => Ok(if chip == Chip::P1 { 1024 } else { 6000 }),
            None => Ok(256),
            Some(&Constant::Integer(bytes)) if (0..chip.hub_bytes() as i32).contains(&bytes) => {
                Ok((bytes as u32).max(1).next_multiple_of(CELL_BYTES))
            }
            Some(_) => {
                let message =
                    format!("`HEAPSIZE` must be a whole number of bytes, less than hub RAM's {}", chip.hub_bytes());
                Err(self.fail(Diagnostic::error(None, message)))
            }
        }
    }

    /// Whether a pointer may be stored at an address that is not a multiple of 4, as Spin2's packed variables allow.
    fn has_packed_longs(&self) -> bool {
        let of_objects = self.objects.values().flatten().flat_map(|object| &object.fields);
        let of_globals = self.module.globals.values().filter(|global| global.scanned).flat_map(|global| &global.fields);
        let of_frames =
            self.module.functions.values().flat_map(|function| function.slots.values()).flat_map(|slot| &slot.fields);
        let is_packed = |field: &Field| field.size >= 4 && !field.offset.is_multiple_of(4);
        let has_spin2 = self.objects.iter().any(|((origin, _), object)| {
            matches!(origin, super::Origin::File(_))
                && object.as_ref().is_ok_and(|object| object.language == Language::Spin2)
        });
        has_spin2 && of_objects.chain(of_globals).chain(of_frames).any(is_packed)
    }
}

fn replace_with_zero(function: &mut ir::Function, is_replaced: impl Fn(ir::Value) -> bool) {
    let zero = function.int(0);
    let replaced = |value| if is_replaced(value) { zero } else { value };
    for arg in function.insts.values_mut().flat_map(|inst| &mut inst.args) {
        *arg = replaced(*arg);
    }
    for block in function.blocks.values_mut() {
        block.terminator.map_values(replaced);
    }
}
