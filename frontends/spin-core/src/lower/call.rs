//! Calls, and the instances that they are made on. Arguments come before an object's index.

use propfan_frontend::method_pointer;
use propfan_ir::BinaryOp::MinUnsigned;
use propfan_ir::{CheckKind, Chip, FuncId, Op, Value, ValueList};

use super::Lowering;
use crate::timing::Step;
use crate::tree::{Call, Callee, Expr, Instance};

impl Lowering<'_> {
    pub(super) fn call(&mut self, call: &Call, trapped: bool) -> ValueList {
        self.spend(Step::PrepareCall);
        let (arguments, time) = (self.values(&call.arguments), self.time(Step::Call(call)));
        self.elapse(time.before);
        let results = self.call_with(call, arguments, trapped);
        self.elapse(time.after);
        results
    }

    fn call_with(&mut self, call: &Call, mut arguments: ValueList, trapped: bool) -> ValueList {
        if let Callee::Method { instance: Instance::Child { child, index: Some(index) }, function } = &call.callee {
            return self.call_element(*child, index, *function, &arguments, call.results, trapped);
        }
        let op = match &call.callee {
            Callee::Method { instance, function } => {
                arguments.insert(0, self.instance(instance));
                Op::Call { callee: *function, trapped }
            }
            Callee::Pointer(pointer) => {
                let pointer = self.value(pointer);
                self.check(CheckKind::Nil, |_| pointer);
                arguments.insert_from_slice(0, &method_pointer::split(&mut self.builder, pointer));
                Op::CallIndirect { trapped }
            }
        };
        self.builder.emit(op, &arguments, call.results + if trapped { 2 } else { 0 })
    }

    pub(super) fn trap(&mut self, call: &Call) -> Value {
        let results = self.call(call, true);
        let returned = results.get(2).copied().filter(|_| self.dialect.rules().implicit_result);
        let returned = returned.unwrap_or_else(|| self.builder.int(0));
        self.builder.select(results[0], results[1], returned)
    }

    pub(super) fn start_cog(
        &mut self,
        cog: Option<&Expr>,
        instance: &Instance,
        function: FuncId,
        arguments: &[Expr],
        stack: &Expr,
    ) -> Value {
        let mut operands = self.values(arguments);
        let (instance, stack) = (self.instance(instance), self.value(stack));
        let request = match cog {
            Some(cog) => {
                let cog = self.value(cog);
                self.cog_request(cog)
            }
            None => self.builder.int(self.chip.any_cog()),
        };
        operands.insert_from_slice(0, &[request, stack, instance]);
        self.builder.value(Op::StartCog(function), &operands)
    }

    /// On the P1, any number that is not a cog's asks for a free one.
    pub fn cog_request(&mut self, cog: Value) -> Value {
        match self.chip {
            Chip::P1 => self.builder.binary_int(MinUnsigned, cog, self.chip.any_cog()),
            Chip::P2 => cog,
        }
    }

    pub fn instance(&mut self, instance: &Instance) -> Value {
        match instance {
            Instance::This => self.builder.parameter(0),
            Instance::At(address) => {
                let address = self.value(address);
                self.check(CheckKind::Nil, |_| address);
                address
            }
            Instance::Child { child, index } => {
                let index = self.child_index(*child, index.as_deref());
                self.element(*child, index)
            }
        }
    }
}
