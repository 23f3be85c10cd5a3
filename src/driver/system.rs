//! The object `system`, through which the runtime learns about the finished program.
//!
//! Each method gives a constant. It gets its body once everything else is compiled, so the optimiser removes the
//! parts of the heap that this program has no use for.

use std::rc::Rc;

use propfan_frontend::{Constant, Diagnostic, Host, Language, Method, Object, Reported, Span, Type, method_name};
use propfan_ir::{self as ir, Chip, Field, FuncId, FunctionBuilder, Global, InlineHint, Module};

use super::Session;
use super::reach::reachable;

pub const NAME: &str = "system";
const METHODS: [&str; 7] = [
    "map_start",
    "work_start",
    "heap_start",
    "heap_bytes",
    "heap_is_shared",
    "heap_has_kept_blocks",
    "has_packed_longs",
];

const CELL_BYTES: u32 = 8;
/// Room for the collector to remember 32 blocks that it has yet to scan.
const WORK_BYTES: u32 = 128;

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
    /// Makes the heap, if the program has one, and returns whether other cogs than the first may use it.
    pub(super) fn define_system(&mut self, top: &Object, main: FuncId) -> Result<bool, Reported> {
        let Some(system) = self.system.clone() else { return Ok(false) };
        let heap_bytes = self.heap_bytes(top)?;
        // The map has a fence byte at each end; see runtime/heap.spin2.
        let map_start = 4;
        let work_start = (map_start + heap_bytes / CELL_BYTES + 1).next_multiple_of(4);
        let heap_start = work_start + WORK_BYTES;
        let global = self.module.globals.push(Global::zeroed("heap", heap_start + heap_bytes));

        let (used, started) = reachable(&self.module, vec![main]);
        let is_shared = reachable(&self.module, started).0.contains(&self.runtime(NAME, "heap_start")?);
        let has_kept_blocks = used.contains(&self.runtime("heap", "alloc_kept")?);
        let address = |offset: u32| ir::Constant::Global { global, offset: offset as i32 };
        let truth = |holds: bool| ir::Constant::Int(-i32::from(holds));
        let answers = [
            address(map_start),
            address(work_start),
            address(heap_start),
            ir::Constant::Int(heap_bytes as i32),
            truth(is_shared),
            truth(has_kept_blocks),
            truth(self.has_packed_longs()),
        ];
        for ((_, method), answer) in system.methods.iter().zip(answers) {
            let mut builder = FunctionBuilder::new(self.module.functions[method.function].clone());
            builder.function.inline = InlineHint::Always;
            let value = builder.function.constant(answer);
            builder.ret(&[value]);
            self.module.functions[method.function] = builder.finish();
        }
        Ok(is_shared)
    }

    fn heap_bytes(&mut self, top: &Object) -> Result<u32, Reported> {
        let chip = self.module.chip;
        match top.constants.get("heapsize") {
            None if chip == Chip::P2 && self.settings.options.flexbasic => Ok(4096),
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
