//! Makes the module a whole program: the top instance, the entry function, the clock and the heap.

use std::rc::Rc;

use propfan_frontend::{
    Constant, Diagnostic, Host, Language, Method, Object, Reported, Span, Type, clock, method_name,
};
use propfan_ir::{Chip, FuncId, Function, FunctionBuilder, Global, GlobalId, InlineHint, Module};

use super::Session;

/// What the runtime can ask about the finished program. Its methods get their bodies once the top object is compiled.
pub struct SystemObject {
    pub object: Rc<Object>,
    heap_start: FuncId,
    heap_end: FuncId,
}

impl SystemObject {
    pub const NAME: &str = "system";

    pub fn declare(module: &mut Module) -> Self {
        let mut object = Object::new(Self::NAME, Language::Spin2);
        let [heap_start, heap_end] = ["heap_start", "heap_end"].map(|name| {
            let function = module.declare(&method_name(Self::NAME, name), 1, 1);
            let (parameters, results) = (Vec::new(), vec![Type::Long]);
            object
                .methods
                .insert(name, Method { function, parameters, results, is_public: true, span: Span::default() });
            function
        });
        Self { object: Rc::new(object), heap_start, heap_end }
    }

    fn define(&self, module: &mut Module, heap_bytes: u32) {
        let heap = module.globals.push(Global::zeroed("heap", heap_bytes));
        define_address(module, self.heap_start, heap, 0);
        define_address(module, self.heap_end, heap, heap_bytes);
    }
}

fn define_address(module: &mut Module, function: FuncId, global: GlobalId, offset: u32) {
    let mut builder = FunctionBuilder::new(module.functions[function].clone());
    builder.function.inline = InlineHint::Always;
    let address = builder.global_address(global, offset as i32);
    builder.ret(&[address]);
    module.functions[function] = builder.finish();
}

impl Session<'_> {
    /// `main` is the top object's entry method.
    pub fn link(&mut self, top: &Object, main: FuncId) -> Result<(), Reported> {
        let chip = self.module.chip;
        let spin_rules =
            matches!(top.language, Language::Spin | Language::Spin2) && top.language.default_chip() == chip;
        let is_internal = spin_rules && !(self.settings.options.as_flexspin && chip == Chip::P2);
        self.module.clock = top.clock.unwrap_or(if is_internal { clock::internal(chip) } else { clock::usual(chip) });
        self.module.reserved_bytes = top.reserved_bytes;
        if let Some(system) = self.system.take() {
            let heap_bytes = self.heap_bytes(top)?;
            system.define(&mut self.module, heap_bytes);
        }

        let variables = Global::zeroed(format!("{}.var", top.name), top.instance_size);
        let instance = self.module.globals.push(Global { fields: top.fields.clone(), scanned: true, ..variables });
        let callee = &self.module.functions[main];
        let mut builder = FunctionBuilder::new(Function::new("start", 0, 0));
        let mut args = vec![builder.global_address(instance, 0)];
        args.resize(callee.parameters().len(), builder.int(0));
        builder.call(main, &args, callee.result_count);
        builder.ret(&[]);
        self.module.entry = Some(self.module.functions.push(builder.finish()));
        Ok(())
    }

    fn heap_bytes(&mut self, top: &Object) -> Result<u32, Reported> {
        let chip = self.module.chip;
        match top.constants.get("heapsize") {
            None if chip == Chip::P2 && self.settings.options.flexbasic => Ok(4096),
            None => Ok(256),
            Some(&Constant::Integer(bytes)) if (0..chip.hub_bytes() as i32).contains(&bytes) => {
                Ok((bytes as u32).next_multiple_of(4).max(16))
            }
            Some(_) => {
                let message =
                    format!("`HEAPSIZE` must be a whole number of bytes below the {} of hub RAM", chip.hub_bytes());
                Err(self.fail(Diagnostic::error(None, message)))
            }
        }
    }
}
