//! The object `system`, through which the runtime learns about the finished program.
//!
//! Nearly every method gives a constant. It gets its body once everything else is compiled, so the optimiser removes
//! the parts of the runtime that this program has no use for.

mod allocations;
mod console;
mod heap;
mod pointers;
mod turns;

use std::rc::Rc;

use propfan_frontend::{Conventions, Language, Method, Object, Reported, Span, Type, method_name};
use propfan_ir::{self as ir, CogVariable, FuncId, FunctionBuilder, InlineHint, Module, Op};

use super::{Origin, Session, embedded};

pub const NAME: &str = "system";
const METHODS: [&str; 19] = [
    "console_rate",
    "clkset_supplies_source",
    "has_loader_clock",
    "map_start",
    "layout_map",
    "work_start",
    "heap_start",
    "heap_bytes",
    "address_bits",
    "heap_is_shared",
    "heap_has_kept_blocks",
    "has_packed_roots",
    "has_packed_blocks",
    "layouts",
    "has_plain_ranges",
    "plain_globals",
    "plain_frames",
    "signals_full_heap",
    "allocation_site",
];

enum Answer {
    Constant(ir::Constant),
    Variable(CogVariable),
    /// See [`allocations`].
    OwnSelf,
}

/// By the names of the methods that give them.
type Answers = Vec<(&'static str, Answer)>;

impl Answer {
    fn int(number: i32) -> Self {
        Self::Constant(ir::Constant::Int(number))
    }

    fn truth(holds: bool) -> Self {
        Self::int(-i32::from(holds))
    }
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
    pub(super) fn define_system(&mut self, top: &Object, is_heap_shared: bool) -> Result<(), Reported> {
        let conventions = Conventions::of(&self.settings.options);
        let mut answers = vec![
            ("console_rate", Answer::int(self.baud(top) as i32)),
            ("clkset_supplies_source", Answer::truth(conventions.clkset_supplies_source)),
            ("has_loader_clock", Answer::truth(self.module.has_loader_clock)),
        ];
        answers.extend(self.make_heap(top, is_heap_shared)?);
        for (name, answer) in answers {
            let Some(method) = self.system_method(name) else { continue };
            let mut builder = FunctionBuilder::new(self.module.functions[method].clone());
            builder.function.inline = InlineHint::Always;
            let value = match answer {
                Answer::Constant(constant) => builder.function.constant(constant),
                Answer::OwnSelf => builder.parameter(0),
                Answer::Variable(variable) => builder.value(Op::ReadVariable(variable), &[]),
            };
            builder.ret(&[value]);
            self.module.functions[method] = builder.finish();
        }
        Ok(())
    }

    fn system_method(&self, name: &str) -> Option<FuncId> {
        Some(self.system.as_ref()?.methods.get(name)?.function)
    }

    /// A file of the runtime, if anything has asked for it.
    fn loaded_routines(&self, file: &str) -> Option<Rc<Object>> {
        self.objects.get(&(Origin::Runtime(embedded::routines(file)?), Vec::new()))?.clone().ok()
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
