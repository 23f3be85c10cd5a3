//! Calls, and the instances that they are made on. Arguments come before an object's index.

use propfan_frontend::method_pointer;
use propfan_ir::BinaryOp::{Add, LtUnsigned, MinUnsigned, Mul};
use propfan_ir::{CheckKind, Chip, FuncId, Op, Value, ValueList};

use super::Lowering;
use crate::tree::{Call, Callee, Child, Expr, Instance};

impl Lowering<'_> {
    pub(super) fn call(&mut self, call: &Call, trapped: bool) -> ValueList {
        let mut arguments = self.values(&call.arguments);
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
        let this = self.builder.parameter(0);
        let (Child { object, offset, count, .. }, index) = match instance {
            Instance::This => return this,
            Instance::At(address) => {
                let address = self.value(address);
                self.check(CheckKind::Nil, |_| address);
                return address;
            }
            Instance::Child { child, index } => (&self.object.children[*child], index),
        };
        let size = object.instance_size;
        let index = match index {
            Some(index) => self.value(index),
            None => self.builder.int(0),
        };
        let known = self.builder.function.as_int(index).map(|index| index as u32);
        if let Some(index) = known.filter(|index| index < count) {
            return self.builder.value(Op::Member { offset: offset + index * size, size }, &[this]);
        }
        self.check(CheckKind::Index, |builder| builder.binary_int(LtUnsigned, index, *count as i32));
        // An index on a single object can only be meant to reach those declared after it.
        let first = if *count > 1 && known.is_none() {
            self.builder.value(Op::Member { offset: *offset, size: size * count }, &[this])
        } else {
            self.builder.binary_int(Add, this, *offset as i32)
        };
        let distance = self.builder.binary_int(Mul, index, size as i32);
        let element = self.builder.binary(Add, first, distance);
        self.builder.value(Op::Member { offset: 0, size }, &[element])
    }
}
