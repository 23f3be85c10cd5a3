//! Makes the module a whole program: the top instance, the entry function and the clock.

use propfan_frontend::method_pointer::MOST_METHODS;
use propfan_frontend::{Diagnostic, Host, Language, Object, Reported, clock};
use propfan_ir::{Chip, FuncId, Function, FunctionBuilder, Global};

use super::Session;

impl Session<'_> {
    /// `main` is the top object's entry method.
    pub fn link(&mut self, top: &Object, main: FuncId) -> Result<(), Reported> {
        if let Some(&method) = self.module.numbered_functions().get(MOST_METHODS) {
            let message = format!("the program takes the addresses of more than {MOST_METHODS} methods");
            let place = self.module.functions[method].position.map(Into::into);
            return Err(self.fail(Diagnostic::error(place, message).with_note("a method pointer has no room for more")));
        }
        let chip = self.module.chip;
        let spin_rules =
            matches!(top.language, Language::Spin | Language::Spin2) && top.language.default_chip() == chip;
        let is_internal = spin_rules && (chip == Chip::P1 || self.conventions().p2_starts_on_internal_clock);
        self.module.clock = top.clock.unwrap_or(if is_internal { clock::internal(chip) } else { clock::usual(chip) });
        self.module.reserved_bytes = top.reserved_bytes;
        let is_heap_shared = self.is_heap_shared(main);
        self.arrange_turns(main);

        let variables = Global::zeroed(format!("{}.var", top.name), top.instance_size);
        let instance = self.module.globals.push(Global { fields: top.fields.clone(), scanned: true, ..variables });
        let mut builder = FunctionBuilder::new(Function::new("start", 0, 0));
        if is_heap_shared {
            self.call_runtime(&mut builder, "heap", "share", &[])?;
        }
        let callee = &self.module.functions[main];
        let mut args = vec![builder.global_address(instance, 0)];
        args.resize(callee.parameters().len(), builder.int(0));
        builder.call(main, &args, callee.result_count);
        builder.ret(&[]);
        self.module.entry = Some(self.module.functions.push(builder.finish()));
        self.define_system(top, is_heap_shared)
    }
}
